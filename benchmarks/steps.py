"""The steps of the slate environments, beside each other."""

import gymnasium as gym
import numpy as np

import subenv

from _timing import seconds, show


class Idle(subenv.Person):
    def visit(self, slate):
        return np.zeros(5)


def stepper(name, size=1, **options):
    """Return a function that takes 1,000 steps of 1,000 items. Resets are included."""
    id_ = f"subenv/{name}-v0"
    rng = np.random.default_rng(0)
    env = (gym.make_vec(id_, size, **options) if size > 1 else gym.make(id_, **options)).unwrapped
    slates = rng.integers(1000, size=(1000, size, 5) if size > 1 else (1000, 5))
    env.reset(seed=0)

    def steps():
        for slate in slates:
            step = env.step(slate)
            if size == 1 and (step[2] or step[3]):
                env.reset()

    return steps


def in_turns(*works):
    """Time some functions in turns, so that a busy moment harms none alone."""
    return np.min([[seconds(work, 1) for work in works] for _ in range(5)], axis=0)


def main():
    clicks, replay, own = in_turns(
        stepper("SlateClicks", n_items=1000, rounds=200),
        stepper("SlateReplay", rounds=200),
        stepper("Slates", person=Idle, rounds=200),
    )
    show("a step of SlateReplay: time over SlateClicks", replay / clicks, at_most=1.5)
    show("a step of Slates, with an idle user: time over SlateReplay", own / replay, at_most=2)


if __name__ == "__main__":
    main()
