"""A conversation of InformationGain beside its plain definition, and with ten times the items.

python benchmarks/conversation_speed.py [FOLDER]

The folder has LastFM*, as for conversation.py. goodbooks-10k is taken from SUBENV_TEST_DATA.
"""

from functools import partial

import gymnasium as gym
import numpy as np
import pandas as pd
from _lastfm import lastfm, lastfm_folder
from threadpoolctl import threadpool_limits

import subenv
from subenv.experiment.runner import play_episode
from subenv_agents import InformationGain

from _plain_conversation import PlainInformationGain
from _timing import least_seconds, peak_bytes, real_data, show

EPISODES = 300


def play(env, agent, episodes=EPISODES):
    """Return the turns of each conversation: what was shown, and the responses."""
    conversations = []
    for episode in range(episodes):
        play_episode(env, agent, None if episode else 0)
        conversations.append(env.unwrapped._turns)
    return conversations


def beside_plain(what, env, at_least):
    fast = partial(play, env, InformationGain(env.unwrapped.task))
    plain = partial(play, env, PlainInformationGain(env.unwrapped.task))
    assert fast() == plain(), "the two sides must have the same conversations"
    ours, theirs = 1000 * least_seconds(fast, plain) / EPISODES
    detail = f"{ours:.2f} and {theirs:.2f} ms an episode"
    show(f"{what}: speed over NumPy and scipy", theirs / ours, at_least=at_least, detail=detail)


def synthetic_items(n_items):
    """Each has a few of 2,000 tags, some of them common, a maker of about 20 items, and a year."""
    rng = np.random.default_rng(0)
    shares = 1 / np.arange(1, 2001)
    tags = rng.choice(len(shares), (n_items, 6), p=shares / shares.sum())
    return pd.DataFrame(
        {
            "title": [f"item {item}" for item in range(n_items)],
            "tags": ["|".join(f"tag {tag}" for tag in set(own)) for own in tags.tolist()],
            "maker": [f"maker {maker}" for maker in rng.integers(n_items // 20, size=n_items)],
            "year": rng.integers(1950, 2025, n_items),
        }
    )


def built(items):
    env = gym.make("subenv/Conversation-v0", data=items, ask=["tags", "maker", "year"], error=0.1)
    return env, InformationGain(env.unwrapped.task)


def show_growth(what, small, large):
    before, after = least_seconds(small, large, repeats=3)
    show(f"{what} with 10 times the items: time", after / before, at_most=12)
    show("  memory", peak_bytes(large) / peak_bytes(small), at_most=12)


def growth():
    tables = [synthetic_items(n_items) for n_items in (10_000, 100_000)]
    catalogues = [subenv.data.load(table) for table in tables]
    show_growth("loading the table", *(partial(subenv.data.load, table) for table in tables))
    show_growth("building from the catalogue", *(partial(built, items) for items in catalogues))
    small, large = (partial(play, *built(items), episodes=30) for items in catalogues)
    show_growth("an episode", small, large)
    show("  turns", sum(map(len, large())) / sum(map(len, small())))


def main():
    folder = lastfm_folder()
    if folder:
        beside_plain("LastFM*", lastfm(folder), at_least=3)
    books = real_data("goodbooks-10k/books.csv")
    if books:
        env = gym.make("subenv/Conversation-v0", data=books, error=0.1, prior="ratings_count")
        beside_plain("goodbooks-10k, menus and errors", env, at_least=5)
    growth()


if __name__ == "__main__":
    with threadpool_limits(1):
        main()
