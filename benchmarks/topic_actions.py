"""A step through VectorTopicActions, beside five plain rounds of a product and an argmax."""

import gymnasium as gym
import numpy as np
from steps import in_turns

from subenv.wrappers import VectorTopicActions

from _timing import films, show

MEMBERS, STEPS = 256, 50


def main():
    for topics in (None, 12):
        envs = gym.make_vec("subenv/SlateReplay-v0", MEMBERS, data=films(), learned_topics=topics)
        coverage, envs = envs.task.topics, VectorTopicActions(envs)
        envs.reset(seed=0)
        shape = STEPS, *envs.action_space.shape
        actions = np.random.default_rng(0).uniform(-1, 1, shape).astype(np.float32)

        def plain(actions=actions, coverage=coverage):
            """It only picks: it skips no spent item, and takes no step."""
            for weights in actions:
                for _ in range(5):
                    weights = weights * (1 - coverage[(weights @ coverage.T).argmax(axis=1)])

        ours, theirs = in_turns(lambda e=envs, a=actions: list(map(e.step, a)), plain)
        what = f"VectorTopicActions and the step, {coverage.shape[1]} topics: speed over NumPy"
        detail = (
            f"{ours / STEPS / MEMBERS * 1e6:.1f} against {theirs / STEPS / MEMBERS * 1e6:.1f} µs"
        )
        show(what, theirs / ours, at_least=2.5 if topics is None else None, detail=detail)


if __name__ == "__main__":
    main()
