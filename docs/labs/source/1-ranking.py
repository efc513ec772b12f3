# %% [markdown]
# # Lab 1: what should go first?
#
# An ad is shown in one placement after another until it has its clicks, and every placement costs
# the same. The obvious order starts with what brings the most clicks on average. **How bad can the
# obvious order be?** Write down a guess, as a factor over the best order.
#
# Each ad is a function F of the placements used so far, and is *covered* once F reaches 1. The ads
# are synthetic, after Guillory & Bilmes (2011).

# %%
import gymnasium as gym
import matplotlib.pyplot as plt
import numpy as np

import subenv
from subenv.objectives import CappedSum
from subenv_agents import adaptive_residual, cumulative_greedy

env = gym.make("subenv/AdPlacement-v0", rounds=1000)
env.reset(seed=0)
ads, chances = env.unwrapped.oracle.distribution()

obvious = cumulative_greedy(ads, chances)
progress = np.array([[ad(obvious[:i]) for i in range(26)] for ad in ads])
plt.step(range(26), chances @ progress, where="post", label="clicks, as a share of the goal")
plt.step(range(26), chances @ (progress > 1 - 1e-9), where="post", label="ads that are finished")
plt.xlabel("placements used, in the obvious order (synthetic ads)")
plt.legend()
plt.show()

# %% [markdown]
# Nearly all clicks come at once, and yet nearly no ad finishes until the very end. Look at
# `ads[0].gains([])` and `chances[0]`, and explain why.
#
# ## 1. A gain that knows how near the goal is
#
# One click is a tiny gain, but it is *all that is missing*. The relative gain of an item is its
# gain over the remaining need, 1 − F(S), and at most 1. For an ad that is covered it is 0.


# %%
def relative_gains(ad, chosen):
    """Return an array with the relative gain of every item. Use ad(chosen) and ad.gains(chosen)."""
    # solution
    need = 1 - ad(chosen)
    return np.minimum(ad.gains(chosen) / need, 1) if need > 1e-9 else np.zeros(ad.n_items)
    # wrong: return ad.gains(chosen)
    # end


# %%
toy = CappedSum([0.75, 0.1, 0.5])
assert np.allclose(relative_gains(toy, [0]), [0, 0.4, 1]), "After item 0 the need is 0.25."
assert np.allclose(relative_gains(toy, [0, 2]), 0), "A covered ad gains nothing."
print("Right.")

# %% [markdown]
# ## 2. The agent
#
# Fill each position with the unused item of greatest *expected* relative gain. This agent is told
# the distribution of ads, so it is marked as an oracle.


# %%
class Mine(subenv.Agent):
    needs_oracle = True

    def reset(self, observation, info):
        ads, chances = self.oracle.distribution()
        self.order = []
        while len(self.order) < self.task.k:
            self.order.append(self.next_item(ads, chances))

    def next_item(self, ads, chances):
        # solution
        expected = chances @ np.array([relative_gains(ad, self.order) for ad in ads])
        expected[self.order] = -1
        return int(expected.round(12).argmax())
        # wrong: return int((chances @ np.array([ad.gains(self.order) for ad in ads])).argmax())
        # end

    def act(self, observation):
        return self.order


# %%
mine = Mine(env.unwrapped.task, oracle=env.unwrapped.oracle)
mine.reset(*env.reset(seed=0))
assert sorted(mine.order) == list(range(25)), "Use every placement once."
assert mine.order[:2] == adaptive_residual(ads, chances)[:2], "Finish the common ad first."
print("Right.")

# %%
rivals = [Mine, "OfflineCumulativeGreedy", "OnlineAdaptiveResidual", "OnlineCumulativeGreedy"]
results = subenv.compare({"id": "subenv/AdPlacement-v0", "rounds": 5000}, rivals, runs=3)
results.plot()
results.summary.query("metric == 'final_cover_time'")

# %% [markdown]
# How was your guess? The two online agents know nothing at first. One of them beats its own
# all-knowing version: which, and what does its exploring do for it?
#
# ## 3. Why not just play what has been best so far?
#
# `FollowTheLeader` does that. Here two kinds of user simply take turns. Predict its cover time, and
# that of a coin toss, before you run the cell.

# %%
turns = CappedSum([0, 1]), CappedSum([1, 0])
results = subenv.compare(
    {"id": "subenv/Ranking-v0", "objectives": lambda t, rng: turns[t % 2], "rounds": 500},
    {
        "leader": {"type": "FollowTheLeader", "growth": 1},
        "hedge": {"type": "OnlineAdaptiveResidual", "learner": "hedge"},
        "coin": "RandomAgent",
    },
    runs=5,
)
results.plot()
results.summary.query("metric == 'cover_time'")

# %% [markdown]
# ## To think about
#
# 1. The leader is wrong in every round. Show that for *any* agent without randomness, some sequence
#    of users does that.
# 2. Compare `FollowTheLeader`, with its default `growth`, and Hedge on `subenv/MovieQuestions-v0`,
#    whose users are drawn at random. Who wins now? What does Hedge's guarantee cost?
# 3. Work out the expected cover time of your order on paper. How does the obvious order's factor
#    grow with `n_actions`?
