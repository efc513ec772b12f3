# %% [markdown]
# # Lab 8: why does the most clicked item stay the most clicked?
#
# A recommender has a cold start, with no data. It shows the films that have had the most clicks so
# far, as many do. **Will it find the films that users like most?** The films and the users are
# synthetic.

# %%
import gymnasium as gym
import matplotlib.pyplot as plt
import numpy as np

import subenv

cold = {"id": "subenv/SlateReplay-v0", "new_items": 1, "people": "all", "n_items": 200, "rounds": 2}
env = gym.make(**cold)
log = subenv.logs.record(env, "MostClicked", episodes="everybody", explore=0)
uniform = subenv.logs.record(env, "MostClicked", episodes=2000, explore=1)  # all drawn at random

liked = uniform.groupby("item")["click"].mean()
plt.plot(liked, log.groupby("item")["click"].sum().reindex(liked.index, fill_value=0), "o", ms=4)
plt.gca().set(xlabel="share of users who like the film", ylabel="its clicks under MostClicked")
plt.title(env.unwrapped.source, size=9)
plt.show()

# %% [markdown]
# Each dot is a film. Why do some of the best have no clicks at all?

# %% [markdown] tags=["answer"]
# **Answer.** They were hardly shown. The first few films got some clicks, which is more than none,
# so they were shown again. A count of clicks measures how often a film was shown as much as how
# well it is liked.

# %% [markdown]
# ## 1. A rate in place of a count
#
# Divide each film's clicks by its impressions. So that a film with no impressions has a rate too,
# pretend that each has had two more impressions, and one more click. That is the posterior mean
# under a uniform prior.


# %%
def rate(clicks, impressions):
    # solution
    return (clicks + 1) / (impressions + 2)
    # wrong: return clicks / (impressions + 2)
    # wrong: return (clicks + 1) / (impressions + 1)
    # end


# %%
check(
    "Rates of an unseen film, and of one with 1 click in 8",
    rate(np.array([0, 1]), np.array([0, 8])),
    [0.5, 0.2],
    "add 1 to the clicks, and 2 to the impressions.",
)
print("Right.")

# %% [markdown]
# ## 2. Optimism under uncertainty
#
# A good film may get no click in its first few impressions, and then never be shown again. So add a
# bonus that is large while we know little: the posterior standard deviation of the rate $r$, which
# after $n$ impressions is $\sqrt{r (1 - r) / (n + 3)}$. The sum is an upper confidence bound.


# %%
def upper_bound(clicks, impressions):
    r = rate(clicks, impressions)
    # solution
    return r + np.sqrt(r * (1 - r) / (impressions + 3))
    # wrong: return r + r * (1 - r) / (impressions + 3)
    # wrong: return r + np.sqrt(r * (1 - r) / impressions)
    # end


class Mine(subenv.Agent):
    def __init__(self, task, seed=None, score=upper_bound):
        super().__init__(task, seed)
        self.score = score
        self.clicks = np.zeros(task.n_items)  # both are kept from one user to the next
        self.impressions = np.zeros(task.n_items)

    def act(self, observation):
        scores = self.score(self.clicks, self.impressions)
        scores += 1e-9 * self.rng.random(self.task.n_items)  # breaks ties
        return np.argsort(-np.where(observation["available"], scores, -1))[: self.task.k]

    def observe(self, action, observation, reward, info):
        self.impressions[action] += 1
        self.clicks[action] += observation["clicks"]


# %%
check(
    "The score of a film with 3 clicks in 6",
    upper_bound(3, 6),
    0.5 + 1 / 6,
    "the bonus is a square root.",
)
print("Right.")

# %%
agents = {"count": "MostClicked", "rate": {"type": Mine, "score": rate}, "rate and bonus": Mine}
pairs = [("rate", "count"), ("rate and bonus", "count"), ("rate and bonus", "rate")]
claims = [{"metric": "late_clicks", "better": better, "than": than} for better, than in pairs]
results = subenv.compare(cold, agents, runs=4, episodes="everybody", claims=claims)
results.plot()
results.claims.round(3)  # the lead on the same users, with its 95% interval

# %% [markdown]
# ## To think about
#
# 1. The rate alone cures it, and the bonus adds nothing here. Where does it explore?
# 2. Who pays for the exploring? Look at the first users of the second plot.
# 3. Add `"SharedTastes"` to the agents. What can it learn that yours cannot?

# %% [markdown] tags=["answer"]
# ## Answers
#
# 1. An unseen film starts at one half, which is above most real rates, so every film gets tried.
# 2. The first users, who see many poor films. A recommender with few users may never earn that
#    back.
# 3. Which films go together, so that it can follow one user's preferences from their own clicks.
