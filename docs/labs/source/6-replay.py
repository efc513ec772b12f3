# %% [markdown]
# # Lab 6: what does the model's winner need to win on real users?
#
# In lab 2 the clicks came from a formula of topics, and the agent that assumes that formula won.
# Here, in a *replay*, a held-out user clicks a film only if they *rated it well*. **Will that agent
# still beat simply showing what is popular?**
#
# The ratings below are synthetic, but were not made by the formula. For real users, run
# `subenv data fetch ml-latest-small`, and set `DATA = "ml-latest-small"`.

# %%
import gymnasium as gym
import matplotlib.pyplot as plt
import numpy as np

import subenv

DATA = None
users = {"data": DATA, "people": "test", "n_items": 500, "rounds": 10}
env = gym.make("subenv/SlateReplay-v0", **users)
task = env.unwrapped.task
likes = task.known_likes.toarray()  # a row for each known user, and a column for each film

plt.plot(task.topics @ task.known_preferences.mean(axis=0), likes.mean(axis=0), ".")
plt.gca().set(xlabel="click probability, by the formula", ylabel="share who really like the film")
plt.title(env.unwrapped.source, size=9)
plt.show()

# %% [markdown]
# If the formula were the whole truth, the dots would lie on a line. What makes two films of the
# same topics differ?

# %% [markdown] tags=["answer"]
# **Answer.** Above all, how many users have seen them. The formula knows how well a film pleases
# those who rated it, but an unrated film counts as not liked here, so popularity matters a great
# deal.

# %% [markdown]
# ## 1. What is popular
#
# The simplest agent shows the films that most known users like. In the replay a film that was
# already shown earns nothing, and `available` marks the others.


# %%
def best(scores, available, k):
    """Return the k available films of the highest scores, best first."""
    # solution
    return np.argsort(-np.where(available, scores, -np.inf), kind="stable")[:k]
    # wrong: return np.argsort(-scores)[:k]
    # wrong: return np.argsort(np.where(available, scores, np.inf))[:k]
    # end


class Popular(subenv.Agent):
    def act(self, observation):
        return best(likes.sum(axis=0), observation.get("available", True), self.task.k)


# %%
check(
    "The best two",
    best(np.array([1.0, 9, 5, 7]), np.array([1, 0, 1, 1]), 2),
    [3, 2],
    "film 1 is not available. Or the order is from low to high.",
)
print("Right.")

# %%
agents = {"LSBGreedy": {"type": "LSBGreedy", "prior": "known"}, "popular": Popular}
simulators = {"env.id": ["subenv/SlateClicks-v0", "subenv/SlateReplay-v0"]}
claims = [{"metric": "clicks", "better": "LSBGreedy", "than": "popular"}]
same = {"runs": 5, "episodes": 60, "metric": "clicks"}
results = subenv.compare(
    {"id": env.spec.id, **users}, agents, sweep=simulators, claims=claims, **same
)
results.plot()
results.claims.round(3)  # the lead on the same users, with its 95% interval

# %% [markdown]
# The agents and the users are the same, and the winner changed with the simulator.
#
# ## 2. Better topics
#
# The fault may lie with the genres, and not with the agent. `learned_topics` replaces them with
# groups of films that the known users like together. `prior="known"` starts the agent from the
# known users' preferences, and `alpha` is how much it explores. `LinUCB` is the same learner
# without diminishing returns: it scores each film alone. Rank these five before you run them.

# %%
agents = {
    "defaults": "LSBGreedy",
    "prior": {"type": "LSBGreedy", "prior": "known"},
    "prior, no exploring": {"type": "LSBGreedy", "prior": "known", "alpha": 0},
    "the same, by LinUCB": {"type": "LinUCB", "prior": "known", "alpha": 0},
    "popular": Popular,
}
claims = [
    {"metric": "clicks", "better": "prior, no exploring", "than": rival}
    for rival in ("popular", "the same, by LinUCB")
]
learned = {"id": env.spec.id, **users, "learned_topics": 12}
results = subenv.compare(learned, agents, claims=claims, **same)
results.plot()
results.claims.round(3)

# %% [markdown] tags=["answer"]
# **Answer.** With learned topics and a prior, `LSBGreedy` wins. It gains a little more
# by not exploring: ten visits are too few for what it would learn to pay. `LinUCB` earns as much,
# so the win comes from the topics and the prior. A replayed user clicks every film that they
# like, whatever is beside it, so their clicks have no diminishing returns to model.

# %% [markdown]
# ## 3. Users like this one
#
# Even good topics are a summary. An agent can use the known users directly, as user-based
# collaborative filtering does. Give each of them a vote of 1, plus the number of this new user's
# clicks that they like too, squared. Then score each film by the votes of those who like it.


# %%
def votes(likes, clicked):
    """Return a score for each film. `clicked` is a list of films."""
    # solution
    return (1 + likes[:, clicked].sum(axis=1) ** 2) @ likes
    # wrong: return likes[:, clicked].sum(axis=1) ** 2 @ likes
    # wrong: return (1 + likes[:, clicked].sum(axis=1)) @ likes
    # end


class Neighbours(subenv.Agent):
    def reset(self, observation, info):
        self.clicked = []

    def act(self, observation):
        return best(votes(likes, self.clicked), observation["available"], self.task.k)

    def observe(self, action, observation, reward, info):
        self.clicked += list(np.asarray(action)[observation["clicks"] > 0])


# %%
toy = np.array([[1.0, 1, 1, 0], [1, 0, 0, 1], [0, 0, 0, 1]])
check(
    "Scores before any click",
    votes(toy, []),
    [2, 1, 1, 2],
    "everybody starts with a vote of 1, so at first this is popularity.",
)
check(
    "Scores after clicks on films 0 and 1",
    votes(toy, [0, 1]),
    [7, 5, 5, 3],
    "the three users' votes are 1 + 2², 1 + 1² and 1 + 0².",
)
print("Right.")

# %%
pairs = [("Neighbours", "Popular"), ("LookalikeCoverage", "Neighbours")]
claims = [{"metric": "clicks", "better": better, "than": than} for better, than in pairs]
results = subenv.compare(env, [Popular, Neighbours, "LookalikeCoverage"], claims=claims, **same)
results.plot()
results.claims.round(3)

# %% [markdown]
# ## To think about
#
# 1. Every curve falls from visit to visit, although the agents learn. Why?
# 2. `LookalikeCoverage` also uses the films that were shown and *not* clicked. What does your agent
#    make of a known user who likes everything?
# 3. The replay has a bias of its own. Which agents does it flatter?

# %% [markdown] tags=["answer"]
# ## Answers
#
# 1. A user likes only so many films, and each can be clicked once. The surest ones go first.
# 2. That user matches every click, and so gets the greatest vote, although they say nothing about
#    this new user. Counting the misses against them mends that.
# 3. Those that show well-known films. A film that the user would love, but never rated, counts as
#    a miss. Only a trial with real users is free of that.
