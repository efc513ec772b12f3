# %% [markdown]
# # Lab 5: how few films does a shop need?
#
# Each visitor wants their own best three of several hundred films. **If the shop can stock only 20,
# what share of that pleasure is lost?** Guess. The shop chooses for 100 known people, and is judged
# on 100 others (Stan, Zadimoghaddam, Krause & Karbasi 2017). Films and people are synthetic.

# %%
import gymnasium as gym
import matplotlib.pyplot as plt
import numpy as np

import subenv
from subenv.objectives import CappedSum, greedy

shop = {"id": "subenv/Shortlist-v0", "size": 20}
task = gym.make(**shop).unwrapped.task

votes = np.bincount([item for f in task.objectives for item in greedy(f, 3)])
plt.bar(range(np.count_nonzero(votes)), np.sort(votes[votes > 0])[::-1], width=1)
plt.xlabel(f"synthetic films that somebody would take, of {task.n_items}")
plt.ylabel("people who would take it")
plt.show()

# %% [markdown]
# The tail is long: no 20 films give everybody their favourites. But a second choice may be nearly
# as good as a first.
#
# ## 1. What is a shortlist worth?
#
# Each person takes their own greedy `k` from it. `greedy(f, k, among=shortlist)` returns those.


# %%
def worth(people, shortlist, k):
    """Return the mean value that the people get."""
    # solution
    return np.mean([f(greedy(f, k, among=shortlist)) for f in people])
    # wrong: return np.mean([f(shortlist) for f in people])
    # end


# %%
toy = [CappedSum([3, 2, 0], cap=9), CappedSum([0, 0, 1], cap=9)]
assert worth(toy, [0, 2], 1) == 2, "One person gets 3, and the other 1."
assert worth(toy, [0, 1], 1) == 1.5, "A person takes only k films, however many they like."
print("Right.")

# %% [markdown]
# ## 2. The agent
#
# Stock the film that adds most to `worth`, again and again. Trying every film is slow, so this
# agent tries only the 40 with the most votes.


# %%
class Mine(subenv.Agent):
    def reset(self, observation, info):
        people, k = self.task.objectives, self.task.k
        taken = [item for f in people for item in greedy(f, k)]
        self.candidates = np.argsort(-np.bincount(taken, minlength=self.task.n_items))[:40]

    def act(self, observation):
        stocked = list(np.flatnonzero(observation["action_mask"] == 0))
        options = [item for item in self.candidates if item not in stocked]
        people, k = self.task.objectives, self.task.k
        # solution
        return max(options, key=lambda item: worth(people, [*stocked, item], k))
        # wrong: return max(options, key=lambda item: worth(people, [item], k))
        # end


# %%
small = {"id": "subenv/Shortlist-v0", "objectives": toy, "size": 2, "k": 1}
kept = subenv.compare(small, [Mine], runs=1).summary.set_index("metric")["mean"]["value_kept"]
assert kept == 1, "Film 1 is good, but adds nothing once film 0 is stocked."
print("Right.")

# %%
results = subenv.compare(shop, [Mine, "ReplacementGreedy", "GreedySum", "RandomAgent"], runs=1)
results.summary.query("metric in ['value_kept', 'speedup']")[["agent", "metric", "mean"]]

# %% [markdown]
# How was your guess? `ReplacementGreedy` tries every film, and is still far quicker than your
# agent. It remembers each person's three, and asks only whether a new film would replace one of
# them.
#
# ## 3. A perfect score
#
# Now vary how many people there are, half of them known. Where do you expect the best
# `train_value`, and where the best `value_kept`?

# %%
sweep = {"env.n_users": [4, 10, 40, 200]}
results = subenv.compare(shop, ["ReplacementGreedy"], runs=5, vary_instance=True, sweep=sweep)
means = results.summary.pivot(index="env.n_users", columns="metric", values="mean")
means["known people"] = means["train_value"] / means["greedy_merge_train_value"]
means["new people"] = means["value_kept"]
means[["known people", "new people"]].plot(marker="o", logx=True, ylabel="share kept (synthetic)")
plt.show()

# %% [markdown]
# ## To think about
#
# 1. The shortlist that is perfect for the people whom you know is the worst for new ones. What is
#    that called elsewhere in machine learning?
# 2. `worth` is not submodular, though every f is. Find a small example, with k = 2 and
#    `SetCoverage`. This is why plain greedy has no guarantee here.
# 3. Allow at most one film from each decade, with a `PartitionMatroid` as `constraint`. Does the
#    share that is kept rise or fall?
