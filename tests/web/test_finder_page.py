import base64
import html
import re
import socket
import zlib
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from http.client import HTTPConnection
from urllib.parse import urlsplit

import pandas as pd
import pytest

from subenv import Finder
from subenv.web.finder_page import application, packed

from helpers import served

NASTY = "<script>alert(1)</script>"
TABLE = pd.DataFrame(
    {
        "id": range(24),
        "title": [f"{NASTY} {n} {'w' * 50}" for n in range(24)],
        "<b>colour": ["red", "<i>blue", "green", "grey"] * 6,
        "size": [1, 2, 3] * 8,
    }
)


@pytest.fixture
def client():
    return application(Finder(TABLE, k=1, max_turns=8), NASTY, NASTY).test_client()


def buttons(page):
    found = re.findall(r'<button name="answers" value="(.*?)".*?>(.*?)</button>', page)
    return {html.unescape(text): f"/?answers={value}" for value, text in found}


def test_a_game_ends_with_the_item_and_text_stays_text(client):
    pages = [client.get("/").text]
    for label in ("<i>blue", "2", TABLE["title"][1]):
        pages.append(client.get(buttons(pages[-1])[label]).text)
    assert list(buttons(pages[0]))[-2:] == ["None of these", "Don't know"]
    assert "That took 3 turns" in pages[-1]
    assert html.escape(TABLE["title"][1]) in pages[-1]
    assert not re.search("<script|<i>|<b>colour", "".join(pages))


def test_a_game_that_runs_out_of_turns_says_so(client):
    page = client.get("/").text
    for _ in range(8):
        page = client.get(buttons(page)["None of these"]).text
    assert "Not found in 8 turns" in page


@pytest.mark.parametrize("refused", [range(24), range(8)])
def test_an_accepted_item_that_is_gone_is_not_found(client, refused):
    """The game is over, since no item or no turn is left."""
    answers = [{"items": list(refused[turn::8]), "answer": "none"} for turn in range(8)]
    answers.append({"items": [99], "answer": 0})
    assert "Not found" in client.get(f"/?answers={packed(answers)}").text


@pytest.mark.parametrize(
    "answers",
    [
        "",
        "%%%",
        "é",
        packed([])[:-3],
        packed({"a": 1}),
        packed([{"items": [NASTY], "answer": 5}]),
        "A" * 40_000,
        base64.urlsafe_b64encode(zlib.compress(b"[" * 10**7)).decode(),
        base64.urlsafe_b64encode(zlib.compress(b"[" * 10**5)).decode(),
    ],
    ids=range(9),
)
def test_a_bad_address_gets_a_way_to_start_again(client, answers):
    response = client.get(f"/?answers={answers}")
    assert response.status_code == 400
    assert '<a href="/">Start again</a>' in response.text
    assert "<script" not in response.text


def test_a_taken_port_and_an_unknown_option_get_a_message(command):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        outcome = command("ask", "--port", taken.getsockname()[1])
    assert (outcome.status, "Give another --host or --port" in outcome.err) == (2, True)
    assert 'Did you mean "choices"' in command("ask", "--set", "choice=3").err


def serving(folder):
    TABLE.to_csv(folder / "t.csv", index=False)
    return served(folder, "ask", "t.csv", "--set", "k=1", "--set", "wording.size=How big?")


@pytest.mark.slow
def test_fifty_users_at_once_each_find_their_item(tmp_path):
    def play(user):
        item, path = TABLE.iloc[user % 24], "/"
        true = {item["title"], item["<b>colour"], ["under 2", "2", "3 or more"][user % 3]}
        with closing(HTTPConnection(urlsplit(link).netloc, timeout=60)) as connection:
            while path:
                connection.request("GET", path)
                page = connection.getresponse().read().decode()
                offered = buttons(page)
                path = offered.get(next(iter(true & set(offered)), "None of these"))
        return f'class="found">{html.escape(item["title"])}<' in page

    with serving(tmp_path) as link, ThreadPoolExecutor(50) as users:
        assert list(users.map(play, range(50))) == [True] * 50


def test_on_a_phone_by_keyboard_without_scripts(tmp_path, browser):
    from selenium.webdriver import ActionChains, Keys
    from selenium.webdriver.support.ui import WebDriverWait

    def heading():
        assert browser.find_element("tag name", "html").rect["width"] <= 360
        assert browser.find_element("tag name", "main").get_property("scrollWidth") <= 360
        return browser.find_element("tag name", "h2").text

    def press(label):
        before = browser.current_url
        while browser.switch_to.active_element.text != label:
            ActionChains(browser).send_keys(Keys.TAB).perform()
        assert browser.switch_to.active_element.rect["height"] >= 44
        ActionChains(browser).send_keys(Keys.ENTER).perform()
        WebDriverWait(browser, 30, 0.02).until(lambda _: browser.current_url != before)

    with serving(tmp_path) as link:
        browser.get(link)
        first = heading()
        press("green")
        browser.back()
        assert heading() == first
        press("<i>blue")
        browser.refresh()
        assert heading() == "How big?"
        assert "<i>blue" in browser.find_element("tag name", "ol").text
        press("2")
        assert heading() == "Is it one of these?"
        assert "%" in browser.find_element("tag name", "table").text
        press(TABLE["title"][1])
        assert browser.find_element("class name", "found").text == TABLE["title"][1]
        assert not browser.find_elements("tag name", "script")
