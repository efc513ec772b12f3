# %% [markdown]
# # Lab 1: what should go first?
#
# An ad is shown in one placement after another until it has its clicks, and every placement costs
# the same. The obvious order starts with what brings the most clicks on average. **How bad can the
# obvious order be?** Write down a guess, as a factor over the best order.
#
# Each ad is a submodular function $F$ of the placements $S$ used so far, and is *covered* once
# $F(S)$ reaches 1. This is online ranking, or min-sum submodular cover. The ads are synthetic,
# after Guillory & Bilmes (2011).

# %%
import gymnasium as gym
import matplotlib.pyplot as plt
import numpy as np

import subenv
from subenv.objectives import CappedSum
from subenv_agents import adaptive_residual, cumulative_greedy

env = gym.make("subenv/AdPlacement-v0", rounds=1000)
env.reset(seed=0)
ads, p = env.unwrapped.oracle.distribution()

obvious = cumulative_greedy(ads, p)
progress = np.array([[ad(obvious[:i]) for i in range(26)] for ad in ads])
plt.step(range(26), p @ progress, where="post", label="clicks, as a share of the goal")
plt.step(range(26), p @ (progress > 1 - 1e-9), where="post", label="ads that are finished")
plt.xlabel("placements used, in the obvious order (synthetic ads)")
plt.legend()
plt.show()

# %% [markdown]
# Nearly all clicks come at once, and yet nearly no ad finishes until the very end. Look at
# `ads[0].gains([])` and its probability `p[0]`, and explain why.

# %% [markdown] tags=["answer"]
# **Answer.** Ad 0 comes 24 times in 25. It gets all but one of its clicks from placement 1, and the
# last from placement 0. That one click is worth 1/625 of a goal, and a whole rare ad is worth 1 ×
# 1/575 on average. So the obvious order serves all 23 rare ads first, while the common one waits.

# %% [markdown]
# ## 1. A gain that knows how near the goal is
#
# One click is a tiny gain, but it is *all that is missing*. The relative gain of an item is its
# gain over the remaining need, $1 - F(S)$, and at most 1. For an ad that is covered it is 0.


# %%
def relative_gains(ad, chosen):
    """Return an array with the relative gain of every item. Use ad(chosen) and ad.gains(chosen)."""
    # solution
    need = 1 - ad(chosen)
    return np.minimum(ad.gains(chosen) / need, 1) if need > 1e-9 else np.zeros(ad.n_items)
    # wrong: return ad.gains(chosen)
    # wrong: return ad.gains(chosen) / max(1 - ad(chosen), 1e-9)
    # end


# %%
toy = CappedSum([0.75, 0.1, 0.5], cap=2)  # it can overshoot the goal of 1
check(
    "Relative gains after item 0",
    relative_gains(toy, [0]),
    [0, 0.4, 1],
    "divide each gain by the need that is left, here 0.25, and cap it at 1.",
)
check(
    "Relative gains of a covered ad",
    relative_gains(toy, [0, 2]),
    [0, 0, 0],
    "with no need left, return zeros and do not divide.",
)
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
        ads, p = self.oracle.distribution()
        self.order = []
        while len(self.order) < self.task.k:
            self.order.append(self.next_item(ads, p))

    def next_item(self, ads, p):
        # solution
        expected = p @ np.array([relative_gains(ad, self.order) for ad in ads])
        expected[self.order] = -1
        return int(expected.round(12).argmax())
        # wrong: return int((p @ np.array([ad.gains(self.order) for ad in ads])).argmax())
        # wrong: return int(sum(relative_gains(ad, self.order) for ad in ads).argmax())
        # end

    def act(self, observation):
        return self.order


# %%
mine = Mine(env.unwrapped.task, oracle=env.unwrapped.oracle)
mine.reset(*env.reset(seed=0))
check(
    "The placements used",
    sorted(mine.order),
    list(range(25)),
    "items that are already in self.order were not ruled out.",
)
check(
    "The first two placements",
    mine.order[:2],
    adaptive_residual(ads, p)[:2],
    "plain gains were used, or the ads were not weighted by their probabilities.",
)
print("Right.")

# %%
rivals = [Mine, "OfflineCumulativeGreedy", "OnlineAdaptiveResidual", "OnlineCumulativeGreedy"]
pairs = [("Mine", "OfflineCumulativeGreedy"), ("OnlineCumulativeGreedy", "OfflineCumulativeGreedy")]
claims = [{"metric": "final_cover_time", "better": better, "than": than} for better, than in pairs]
results = subenv.compare(
    {"id": "subenv/AdPlacement-v0", "rounds": 5000}, rivals, runs=3, claims=claims
)
results.plot()
results.summary.query("metric == 'final_cover_time'")

# %%
results.claims.round(3)  # the lead on the same users, with its 95% interval

# %% [markdown]
# How was your guess? The two online agents know nothing at first. One of them beats its own offline
# version: which, and what does its exploring do for it?

# %% [markdown] tags=["answer"]
# **Answer.** The obvious order takes about ten times as long. Online cumulative greedy beats its
# own offline version, with about 14 placements against 24.5: its random tries often put placement 0
# early by luck, which finishes the common ad.

# %% [markdown]
# ## 3. Why not just play what has been best so far?
#
# `FollowTheLeader` does that. Here two kinds of user simply take turns. Predict its cover time, and
# that of a coin toss, before you run the cell.

# %%
first = CappedSum([0.5, 1])  # the first user leans to item 1, so that the items never tie
turns = CappedSum([0, 1]), CappedSum([1, 0])
pairs = [("coin", "leader"), ("hedge", "leader")]
claims = [{"metric": "cover_time", "better": better, "than": than} for better, than in pairs]
results = subenv.compare(
    {
        "id": "subenv/Ranking-v0",
        "objectives": lambda t, rng: turns[t % 2] if t else first,
        "rounds": 500,
    },
    {
        "leader": {"type": "FollowTheLeader", "growth": 1},
        "hedge": {"type": "OnlineAdaptiveResidual", "learner": "hedge"},
        "coin": "RandomAgent",
    },
    runs=5,
    claims=claims,
)
results.plot()
results.summary.query("metric == 'cover_time'")

# %%
results.claims.round(3)  # the lead on the same users, with its 95% interval

# %% [markdown]
# ## To think about
#
# 1. The leader is wrong in every round. Show that for *any* agent without randomness, some sequence
#    of users does that.
# 2. Compare `FollowTheLeader`, with its default `growth`, and Hedge on `subenv/MovieQuestions-v0`,
#    whose users are drawn at random. Who wins now? What does Hedge's guarantee cost?
# 3. Work out the expected cover time of your order on paper. How does the obvious order's factor
#    grow with `n_actions`?

# %% [markdown] tags=["answer"]
# ## Answers
#
# 1. Whoever sends the users can work out what such an agent will put first, and send the user who
#    needs the other item. The agent then pays 2 in every round, while the better fixed order pays
#    at most 1.5 on average.
# 2. The leader wins, with about 5.4 questions against 7.2 over 2,000 rounds. Hedge keeps spreading
#    its bets in case the users turn against it, and these users never do.
# 3. With $n$ placements, the common ad takes 2, and a rare one takes 3 to $n$, or $(n + 3)/2$ on
#    average. That is $2 (n - 1)/n + (n + 3)/(2n)$, which is 2.48 at $n = 25$. The obvious order
#    takes nearly $n$, so its factor grows as $n/2.5$.
