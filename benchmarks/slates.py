"""LSBGreedy on synthetic items, beside its NumPy definition."""

import gymnasium as gym

from subenv.experiment.runner import play_episode
from subenv_agents import LSBGreedy

import _plain
from _timing import peak_bytes, seconds, show

ROUNDS = 200


def episode(instance, plain=False):
    env = gym.make("subenv/SlateClicks-v0", rounds=ROUNDS, **instance)
    task = env.unwrapped.task
    agent = _plain.PlainLSBGreedy(task.topics, 5, 1.0) if plain else LSBGreedy(task, alpha=1.0)
    play_episode(env, agent, 0)
    return env.unwrapped.series()["regret"].tolist()


def main():
    small, large = (_plain.slate_instance(0, n) for n in (10_000, 100_000))
    same = episode(small) == episode(small, plain=True)
    fast = seconds(lambda: episode(small))
    speed = seconds(lambda: episode(small, plain=True), 1) / fast
    show("LSBGreedy, 10,000 items: speed over NumPy", speed, at_least=5, detail=f"{same=}")
    show("  time for 10 times the items", seconds(lambda: episode(large)) / fast, at_most=12)
    memory = peak_bytes(lambda: episode(large)) / peak_bytes(lambda: episode(small))
    show("  memory for 10 times the items", memory, at_most=12)


if __name__ == "__main__":
    main()
