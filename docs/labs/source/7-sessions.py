# %% [markdown]
# # Lab 7: why does greed lose when users tire?
#
# Now a user tires of the topics that they click. A topic whose fatigue reaches their patience
# becomes boring: it attracts nobody for ten visits, and the user may leave for good. **Can an agent
# that knows their preferences exactly lose to one that shows films at random?** The films and the
# users are synthetic, and so is their fatigue: that of real users may be far milder.

# %%
import gymnasium as gym
import matplotlib.pyplot as plt
import numpy as np

import subenv
from subenv.objectives import ProbabilisticCoverage, greedy

sessions = {"id": "subenv/SlateSessions-v0", "n_items": 200}
env = gym.make(**sessions, leave=0.0)  # this one user stays, so that we can watch
env.reset(seed=0)
task, oracle = env.unwrapped.task, env.unwrapped.oracle

favourite = oracle.preferences.argmax()
steps = [env.step(oracle.greedy_slate())[0] for _ in range(60)]
fatigue, resting = (
    np.array([seen[key][favourite] for seen in steps]) for key in ("fatigue", "resting")
)
fatigue[resting == 1] = 1  # it reached the patience in that visit, and was then set to 0
plt.plot(fatigue, label="fatigue")
plt.axhline(1, color="grey", ls=":", label="patience")
plt.fill_between(range(60), 0, 1, where=resting > 0, color="orange", alpha=0.2, label="bored")
plt.gca().set(xlabel="visit", title="A synthetic user's favourite topic, under greed")
plt.ylim(0, 1.3)
plt.legend(ncols=3)
plt.show()

# %% [markdown]
# ## 1. How much can a user take?
#
# At each visit, a topic's fatigue is first multiplied by `memory`, and then grows by that visit's
# clicks on it. If it gets the same number of clicks at every visit, its fatigue settles at some
# level. Which number of clicks a visit makes that level just equal to `patience`?


# %%
def bearable(memory, patience):
    # solution
    return patience * (1 - memory)
    # wrong: return patience * memory
    # wrong: return patience / (1 - memory)
    # end


# %%
level = 0.0
for _ in range(200):
    level = 0.8 * level + bearable(0.8, 1.5)
check(
    "The level at which the fatigue settles",
    level,
    1.5,
    "at the settled level, level = memory × level + clicks. Solve that for clicks.",
)
print("Right.")

# %% [markdown]
# That is less than one click in three visits. A good agent must spread its clicks over the topics.
#
# ## 2. A price on fatigue
#
# Start from the preferences of the average known user. Take from each topic's weight `price` times
# the square of its fatigue. A weight must not go below 0, and a boring topic gets 0.


# %%
def weights(preferences, fatigue, resting, price):
    # solution
    return np.maximum(preferences - price * fatigue**2, 0) * (resting == 0)
    # wrong: return np.maximum(preferences - price * fatigue**2, 0)
    # wrong: return np.maximum(preferences - price * fatigue, 0) * (resting == 0)
    # end


class Mine(subenv.Agent):
    def __init__(self, task, seed=None, price=0.5):
        super().__init__(task, seed)
        self.preferences = task.known_preferences.mean(axis=0)
        self.price = price

    def act(self, observation):
        now = weights(self.preferences, observation["fatigue"], observation["resting"], self.price)
        return greedy(ProbabilisticCoverage(self.task.topics, now), self.task.k)


# %%
preferences = np.full(4, 0.5)
fatigue = np.array([0, 0.5, 0.9, 0])
resting = np.array([0, 0, 0, 0.3])
check(
    "Weights at price 1",
    weights(preferences, fatigue, resting, 1.0),
    [0.5, 0.25, 0, 0],
    "square the fatigue, stop at 0, and give 0 wherever resting is above 0.",
)
print("Right.")

# %% [markdown]
# `GreedySlate` knows each user's true preferences, and your agent does not. `PacedSlate` is your
# rule with a steeper price and more even weights, tuned on validation users. Rank the five, then
# run.

# %%
agents = {"greed": "GreedySlate", "random": "RandomAgent"}
agents |= {f"price {price}": {"type": Mine, "price": price} for price in (0, 1)}
agents["tuned"] = {"type": "PacedSlate", "price": 4, "power": 6, "floor": 1}
pairs = [("random", "greed"), ("price 1", "greed"), ("price 1", "price 0"), ("tuned", "price 1")]
claims = [{"metric": "total_clicks", "better": better, "than": than} for better, than in pairs]
results = subenv.compare(sessions, agents, runs=6, episodes=15, claims=claims)
results.plot()
results.summary.query("metric in ['total_clicks', 'rounds_stayed']")

# %%
results.claims.round(3)  # the lead on the same users, with its 95% interval

# %% [markdown]
# ## To think about
#
# 1. Greed's curve starts well ahead of the random one. Why does it go flat?
# 2. Set `leave=0`. Does greed still lose? What does that say about what the price is paying for?
# 3. In lab 2, no policy could do much better than greed. What has changed, in the words of
#    reinforcement learning?

# %% [markdown] tags=["answer"]
# ## Answers
#
# 1. It bores users quickly, and each time they leave with probability 1/4. A user who has
#    left clicks no more. Random slates bore less often, so they keep users more than twice as
#    long, and earn more in all.
# 2. Not to your agent: only the tuned one stays ahead of it. A boring topic costs little while
#    there are others to show. Most of the price pays for the risk that the user leaves.
# 3. An action now changes the state. The best action for this visit's reward is no longer the best
#    for the return, so there is something to plan, or to learn.
