import io
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, closing
from http.client import HTTPConnection
from pathlib import Path
from urllib.parse import urlsplit

import numpy as np
import pytest
from PIL import Image

from subenv import InputError
from subenv.poll.ballot import Ballot
from subenv.poll.pictures import read_pictures
from subenv.poll.server import application
from subenv.results.locked_folder import LockedFolder

from helpers import served

NAMES = ["0.png", "1.jpg", "2.gif", "3.PNG", "4 <script>.png"]


@pytest.fixture
def folder(tmp_path):
    (pictures := tmp_path / "pictures").mkdir()
    for number, name in enumerate(NAMES):
        Image.new("RGB", (1200, 400 + 200 * number), (50 * number, 90, 160)).save(pictures / name)
    (pictures / "secret.txt").write_text("not a picture")
    return pictures


def ballot_in(folder, k=2, budget=400):
    (store := LockedFolder(folder.parent / "out")).folder.mkdir(exist_ok=True)
    return Ballot(store, read_pictures(folder, print), k, budget, print)


def answer(ballot, most=10**6):
    """Prefer the higher number, until the end."""
    for _ in range(most):
        if (pair := ballot.next_pair()[1]) is None:
            return
        ballot.answer(pair, max(pair.item, pair.other))


def test_many_voters_at_once_and_closed_tabs(folder):
    ballot = ballot_in(folder)
    abandoned = [ballot.next_pair()[1] for _ in range(5)]
    assert len({pair[2:] for pair in abandoned}) == 5
    with ThreadPoolExecutor(4) as voters:
        list(voters.map(answer, [ballot] * 4))
    ballot.answer(abandoned[0], abandoned[0].item)
    assert ballot.chosen == [4, 3]
    assert ballot.clarity(0).startswith("A clear choice")
    assert ballot_in(folder).chosen == ballot.chosen
    assert len((folder.parent / "out/chosen.csv").read_text().splitlines()) == 3


@pytest.mark.parametrize("budget", [10, 11, 30])
def test_consistent_voters_get_their_favourite_on_any_budget(folder, budget):
    answer(ballot := ballot_in(folder, budget=budget), 3)
    assert ballot.tally().startswith(f"3 of about {budget} answers. For picture 1: ")
    answer(ballot)
    assert ballot.chosen == [4, 3]


def test_somebodys_own_file_is_kept_and_deep_greys_are_scaled(folder):
    Image.fromarray(np.full((9, 9), 32768, np.uint16)).save(folder / "0.png")
    grey = Image.open(io.BytesIO(read_pictures(folder, print)[0].jpeg)).getpixel((4, 4))
    assert grey == pytest.approx((128, 128, 128), abs=2)
    (folder.parent / "out").mkdir()
    (folder.parent / "out/chosen.csv").write_text("mine")
    with pytest.raises(InputError, match="chosen.csv of no poll"):
        ballot_in(folder)


def test_a_restart_goes_on_even_after_a_torn_line(folder):
    answer(first := ballot_in(folder), 30)
    first.answer(pair := first.next_pair()[1], pair.item)
    first.answer(pair, pair.other)
    with (folder.parent / "out/answers.jsonl").open("a") as log:
        log.write('{"ticket": "cut')
    second = ballot_in(folder)
    assert (second.n_answers, second.token) == (31, first.token)
    assert second._agent.upcoming == first._agent.upcoming
    answer(second, 1)
    assert ballot_in(folder).n_answers == 32
    with pytest.raises(InputError, match=r"differs in k \(2\)"):
        ballot_in(folder, k=3)
    (folder / "0.png").unlink()
    with pytest.raises(InputError, match="0.png is gone"):
        ballot_in(folder)


def test_only_the_token_opens_it_and_only_pictures_are_served(folder):
    ballot = ballot_in(folder)
    client, home = application(ballot, "<b>").test_client(), f"/{ballot.token}/"
    for address in (
        "/",
        "/wrong/",
        "/é/pictures/0",
        f"{home}pictures/5",
        f"{home}pictures/secret.txt",
    ):
        assert client.get(address).status_code in (403, 404)
    assert client.get(f"{home}pictures/4").mimetype == "image/jpeg"
    assert "&lt;b&gt;" in client.get(home).text
    form = {"ticket": "t", "after": 0, "item": 0, "other": 1, "winner": 1}
    assert client.post("/wrong/", data=form).status_code == 403
    for fault in ({"winner": 2}, {"item": 9}, {"item": 1}, {"after": "x"}):
        assert client.post(home, data=form | fault).status_code == 400
    assert ballot.n_answers == 0
    assert (client.post(home, data=form).status_code, ballot.n_answers) == (303, 1)


def test_mistakes_are_named(command, folder):
    assert "cannot read the folder" in command("poll", "nowhere").err
    assert "takes 13 queries" in command("poll", folder, "--budget", 5).err
    assert "only 5 items" in command("poll", folder, "-k", 9).err


def serving(folder):
    return served(folder.parent, "poll", folder, "-k", "2", "--budget", "14")


@pytest.mark.slow
def test_five_hundred_connections_and_fifty_who_answer_at_once(folder):
    def vote(number):
        connection = connections[number]
        form = f"ticket=t{number}&after=0&item=0&other=1&winner=1"
        kind = {"Content-Type": "application/x-www-form-urlencoded"}
        connection.request("POST", address.path, form, kind)
        return connection.getresponse().status

    with serving(folder) as link, ExitStack() as stack, ThreadPoolExecutor(50) as voters:
        address = urlsplit(link)
        connections = [HTTPConnection(address.netloc, timeout=20) for _ in range(500)]
        for connection in connections:
            stack.enter_context(closing(connection)).connect()
        assert set(voters.map(vote, range(499, -1, -1))) == {303}
    stored = Path(folder.parent, "results/poll-pictures/answers.jsonl").read_text()
    assert len(stored.splitlines()) == 501


def test_a_poll_on_a_phone_with_a_crash_halfway(folder, browser):
    from selenium.webdriver.support.ui import WebDriverWait

    def click_the_higher(count):
        for _ in range(count):
            assert browser.execute_script("return document.documentElement.scrollWidth") <= 360
            assert browser.execute_script("return [...document.images].every(i => i.naturalWidth)")
            browser.execute_script("window.old = true")
            buttons = browser.find_elements("tag name", "button")
            max(buttons, key=lambda button: button.get_attribute("value")).click()
            loaded = "return !window.old && document.readyState == 'complete'"
            WebDriverWait(browser, 20, 0.02).until(lambda _, js=loaded: browser.execute_script(js))

    with serving(folder) as link:
        assert link.startswith("http://127.0.0.1:")
        browser.get(link)
        click_the_higher(9)
    with serving(folder) as link:
        browser.get(link)
        assert len(browser.find_elements("css selector", ".chosen img")) == 1
        click_the_higher(5)
        captions = [caption.text for caption in browser.find_elements("tag name", "figcaption")]
    stored = Path(folder.parent, "results/poll-pictures/chosen.csv").read_text().splitlines()
    assert captions == [line[2:] for line in stored[1:]]
    assert len(set(captions) & set(NAMES[1:])) == 2
