import copy
import pickle

import pytest

import subenv_agents as agents
from subenv_agents.learners import BY_NAME

from helpers import build, make, same

SLATE_AGENTS = (
    "CascadeLSB", "CascadeKLUCB", "LSBThompson", "EpsilonGreedy", "LinUCB", "RankedBandits",
    "GreedySlate",
)  # fmt: skip
CASES = [
    *((agents.OnlineAdaptiveResidual, "SearchClicks", {"learner": name}) for name in BY_NAME),
    *(
        (kind, "SearchClicks", {})
        for kind in (agents.FollowTheLeader, agents.OfflineCumulativeGreedy)
    ),
    *((getattr(agents, name), "SlateClicks", {}) for name in SLATE_AGENTS),
]


def play(env, agent, observation):
    steps = []
    for _ in range(20):
        observation, reward, *_, info = env.step(action := agent.act(observation))
        agent.observe(action, observation, reward, info)
        steps.append((action, reward))
    return steps, observation


@pytest.mark.parametrize("clone", [copy.deepcopy, lambda x: pickle.loads(pickle.dumps(x))])
@pytest.mark.parametrize(("kind", "name", "options"), CASES)
def test_an_agent_copied_mid_run_goes_on_identically(kind, name, options, clone):
    env = make(
        name, **({"click_model": "cascade"} if name == "SlateClicks" else {"feedback": "full"})
    )
    agent = build(kind, env, **options)
    _, observation = play(env, agent, env.reset(seed=0)[0])
    twins = clone((env, agent))
    assert same(play(env, agent, observation), play(*twins, observation))
