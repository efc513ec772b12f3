# %% [markdown]
# # Lab 5: how few films does a catalogue need?
#
# Each user wants their own best three of several hundred films. **If the catalogue is cut to 20,
# what share of that value is lost?** Guess. This shortlist is chosen for 100 training users, and
# scored on 100 test users. It is two-stage submodular maximisation (Stan, Zadimoghaddam, Krause &
# Karbasi 2017). Films and users are synthetic.

# %%
import gymnasium as gym
import matplotlib.pyplot as plt
import numpy as np

import subenv
from subenv.objectives import CappedSum, greedy
from subenv_agents import replacement_greedy

films = {"id": "subenv/Shortlist-v0", "size": 20}
task = gym.make(**films).unwrapped.task

votes = np.bincount([item for f in task.objectives for item in greedy(f, 3)])
plt.bar(range(np.count_nonzero(votes)), np.sort(votes[votes > 0])[::-1], width=1)
plt.xlabel(f"synthetic films that somebody would take, of {task.n_items}")
plt.ylabel("users who would take it")
plt.show()

# %% [markdown]
# The tail is long: no 20 films give everybody their favourites. But a second choice may be nearly
# as good as a first.
#
# ## 1. What is a shortlist worth?
#
# Each user takes their own greedy `k` from it. `greedy(f, k, among=shortlist)` returns those.


# %%
def worth(users, shortlist, k):
    """Return the mean value that the users get."""
    # solution
    return np.mean([f(greedy(f, k, among=shortlist)) for f in users])
    # wrong: return np.mean([f(shortlist) for f in users])
    # wrong: return np.sum([f(greedy(f, k, among=shortlist)) for f in users])
    # end


# %%
toy = [CappedSum([3, 2, 0], cap=9), CappedSum([0, 0, 1], cap=9)]
check(
    "Worth of films 0 and 2, with k = 1",
    worth(toy, [0, 2], 1),
    2,
    "one user gets 3 and the other 1. Take the mean, and not the sum.",
)
check(
    "Worth of films 0 and 1, with k = 1",
    worth(toy, [0, 1], 1),
    1.5,
    "a user takes only k films, however many they like.",
)
print("Right.")

# %% [markdown]
# ## 2. The agent
#
# Pick the film that adds most to `worth`, again and again. Trying every film is slow, so this
# agent tries only the 25 with the most votes.


# %%
class Mine(subenv.Agent):
    def reset(self, observation, info):
        users, k = self.task.objectives, self.task.k
        taken = [item for f in users for item in greedy(f, k)]
        self.candidates = np.argsort(-np.bincount(taken, minlength=self.task.n_items))[:25]

    def act(self, observation):
        picked = list(np.flatnonzero(observation["action_mask"] == 0))
        options = [item for item in self.candidates if item not in picked]
        users, k = self.task.objectives, self.task.k
        # solution
        return max(options, key=lambda item: worth(users, [*picked, item], k))
        # wrong: return max(options, key=lambda item: worth(users, [item], k))
        # wrong: return max(options, key=lambda item: sum(f([*picked, item]) for f in users))
        # end


# %%
small = {"id": "subenv/Shortlist-v0", "objectives": toy, "size": 2, "k": 1}
kept = subenv.compare(small, [Mine], runs=1).summary.set_index("metric")["mean"]["value_kept"]
check(
    "The share of the value that two films keep",
    kept,
    1,
    "score a film together with those that are picked. Film 1 is good, but adds nothing to 0.",
)
print("Right.")

# %%
pairs = [("ReplacementGreedy", "GreedySum"), ("Mine", "ReplacementGreedy")]
claims = [{"metric": "value_kept", "better": better, "than": than} for better, than in pairs]
agents = [Mine, "ReplacementGreedy", "GreedySum", "RandomAgent"]
results = subenv.compare(films, agents, runs=3, vary_instance=True, claims=claims)
results.summary.query("metric in ['value_kept', 'speedup']")[["agent", "metric", "mean"]]

# %%
results.claims.round(3)  # the lead on the same users, with its 95% interval

# %% [markdown]
# How was your guess? `ReplacementGreedy` tries every film, and is still far quicker than your
# agent. It remembers each user's three, and asks only whether a new film would replace one of
# them.
#
# ## 3. More training users
#
# Now the shortlist is chosen for only some of the 100, and scored on the same test users as before.
# With more training users, does the share that it keeps for them rise or fall? And for the test
# users?

# %%
test = gym.make(**films).unwrapped.oracle.test_objectives
sizes = [2, 5, 10, 20, 50, 100]
shares = {"training users": [], "test users": []}
for m in sizes:
    training = task.objectives[:m]
    shortlist = replacement_greedy(training, size=20, k=3)
    for name, users in zip(shares, (training, test), strict=True):
        shares[name].append(worth(users, shortlist, 3) / worth(users, range(task.n_items), 3))
for name, values in shares.items():
    plt.semilogx(sizes, values, "o-", label=name)
plt.gca().set(xlabel="synthetic training users", ylabel="share of value kept")
plt.legend()
plt.show()

# %% [markdown]
# ## To think about
#
# 1. The training score gets worse as the shortlist gets better. What is the gap between the two
#    lines called elsewhere in machine learning?
# 2. `worth` is not submodular, though every f is. Find a small example, with k = 2 and
#    `SetCoverage`. This is why plain greedy has no guarantee here.
# 3. Allow at most one film from each decade, with a `PartitionMatroid` as `constraint`. Does the
#    share that is kept rise or fall?

# %% [markdown] tags=["answer"]
# ## Answers
#
# 1. Overfitting, or the generalisation gap. A shortlist for two users holds all their favourites,
#    and scores 1 on them.
# 2. Let a = {1}, b = {2}, c = {4} and d = {1, 2}. Adding d to the shortlist {a, b} gains nothing.
#    Adding it to the larger {a, b, c} gains 1, since d and c together hold three elements.
# 3. It hardly moves, from 0.877 to 0.883, if the shortlist is chosen under the same rule. The rule
#    binds the whole catalogue too, and the share compares like with like.
