"""Every environment's step, a Recommender's call and each command's start, beside release 0.3.0."""

import json
import resource
import sys

import gymnasium as gym
import numpy as np

import subenv

from _released import both_versions
from _timing import least_seconds, show

SINGLE = ["ValueQueries", "PreferenceQueries", "Shortlist", "InteractiveCover", "Slates"]
WITH_VECTOR = ["AdPlacement", "MovieQuestions", "SearchClicks", "TwentyQuestions"]
WITH_VECTOR += ["SlateClicks", "SlateReplay", "SlateSessions", "SlateFitted"]
COMMANDS = (["--help"], ["list"], ["data", "describe", "--help"], ["list", "LSBGreedy"])
REPEATS = 4


def stepper(name, size):
    id_ = f"subenv/{name}-v0"
    env = (gym.make_vec(id_, size) if size > 1 else gym.make(id_)).unwrapped
    env.action_space.seed(0)
    actions = [env.action_space.sample() for _ in range(200)]

    def steps():
        env.reset(seed=0)
        for action in actions:
            step = env.step(action)
            if size == 1 and (step[2] or step[3]):
                env.reset()

    return steps


def server(agent):
    recommender = subenv.Recommender(subenv.data.synthetic_films(), agent, seed=0, repeat=True)
    users = iter(range(10**9))

    def calls():
        for _ in range(40):
            user = next(users) // 4
            slate = recommender.recommend(user)
            recommender.feedback(user, slate.id, slate[:1])

    return calls


def all_cases():
    cases = {f"a step of {name}": stepper(name, 1) for name in SINGLE + WITH_VECTOR}
    cases |= {f"a step of 64 {name}": stepper(name, 64) for name in WITH_VECTOR}
    cases |= {f"serving with {agent}": server(agent) for agent in ("Ease", "SharedTastes")}
    return {name: least_seconds(work, repeats=8)[0] for name, work in cases.items()}


def start_time(python, words):
    before = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])
    python("-m", "subenv", *words)
    return sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - before


def timings(python):
    found = json.loads(python(__file__, "cases"))
    for words in COMMANDS:
        found[" ".join(["subenv", *words])] = min(start_time(python, words) for _ in range(2))
    return found


def main():
    with both_versions() as versions:
        runs = [[timings(python) for python in versions] for _ in range(REPEATS)]
    for name in runs[0][0]:
        then, now = np.min([[found[name] for found in run] for run in runs], axis=0)
        show(f"{name}: time over 0.3.0", now / then, at_most=1.1)


if __name__ == "__main__":
    if "cases" in sys.argv:
        print(json.dumps(all_cases()))
    else:
        main()
