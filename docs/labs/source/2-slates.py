# %% [markdown]
# # Lab 2: is the best slate made of the best films?
#
# A user likes thrillers most, and you have five positions. **Should all five be thrillers?** In
# this model a film attracts only through the topics that the films above it have left uncovered.
# This is the linear submodular bandit of Yue & Guestrin (2011). The films and the users are
# synthetic.

# %%
import gymnasium as gym
import matplotlib.pyplot as plt
import numpy as np

import subenv
from subenv_agents import LSBGreedy

env = gym.make("subenv/SlateClicks-v0", rounds=500)
env.reset(seed=0)
task, oracle = env.unwrapped.task, env.unwrapped.oracle

slates = {
    "the five best films": np.argsort(-task.topics @ oracle.preferences)[:5],
    "each the best after those above": oracle.greedy_slate(),
}
_, panels = plt.subplots(2, sharex=True, layout="constrained")
for panel, (name, slate) in zip(panels, slates.items(), strict=True):
    panel.imshow(task.topics[slate], cmap="Blues", aspect="auto", vmax=1)
    panel.set_title(f"{name}: {oracle.expected_reward(slate):.2f} clicks (synthetic)")
    panel.set_xticks(range(len(task.topic_names)), task.topic_names, rotation=90)
    panel.set_ylabel("position")

# %% [markdown]
# ## 1. What a film still has to offer
#
# Film $a$ covers topic $g$ with probability $P_{ag}$. After the films $S$, its features are
# $x_g(a \mid S) = P_{ag} \prod_{s \in S} (1 - P_{sg})$. It attracts with probability $w \cdot x$,
# for the user's hidden preferences $w$.


# %%
def features(topics, above):
    """Return an (items, topics) array: x(a|S) for every film a, where S is the list `above`."""
    # solution
    return topics * np.prod(1 - topics[above], axis=0)
    # wrong: return topics * (1 - topics[above].sum(axis=0))
    # wrong: return topics * np.prod(1 - topics[above])
    # end


# %%
toy = np.array([[0.5, 0.0], [0.5, 0.5], [1.0, 1.0]])
check(
    "Features with nothing above",
    features(toy, []),
    toy,
    "a product of no numbers is 1, so the features are P itself.",
)
check(
    "Features of film 2 below films 0 and 1",
    features(toy, [0, 1])[2],
    [0.25, 0.5],
    "multiply the (1 − P) of the films above, topic by topic. Do not add them.",
)
print("Right.")

# %% [markdown]
# ## 2. Learning w from clicks
#
# Ridge regression keeps $M = I + \sum x x^\top$ and $b = \sum \text{click} \cdot x$, and estimates
# $\hat{w} = M^{-1} b$. It is unsure of a film's attraction by about $\sqrt{x^\top M^{-1} x}$. Score
# each film by its estimate plus `alpha` times that uncertainty, so that the agent tries what it
# does not know. That is an upper confidence bound.


# %%
class Mine(subenv.Agent):
    def __init__(self, task, seed=None, alpha=1.0):
        super().__init__(task, seed)
        self.alpha = alpha

    def reset(self, observation, info):
        d = self.task.topics.shape[1]
        self.M, self.b = np.eye(d), np.zeros(d)

    def scores(self, x, inverse):
        """Return a score for each row of x. `inverse` is M⁻¹."""
        # solution
        return x @ (inverse @ self.b) + self.alpha * np.sqrt((x @ inverse * x).sum(axis=1))
        # wrong: return x @ (inverse @ self.b) + self.alpha * (x @ inverse * x).sum(axis=1)
        # wrong: return x @ (inverse @ self.b) + np.sqrt((x @ inverse * x).sum(axis=1))
        # end

    def act(self, observation):
        slate, inverse = [], np.linalg.inv(self.M)
        for _ in range(self.task.k):
            scores = self.scores(features(self.task.topics, slate), inverse)
            scores[slate] = -np.inf
            slate.append(scores.round(12).argmax())
        return slate

    def observe(self, action, observation, reward, info):
        x = self.task.features(action)
        self.M += x.T @ x
        self.b += observation["clicks"] @ x


# %%
mine = Mine(task, alpha=2.0)
mine.b, x, inverse = np.array([1.0, 0.0]), np.array([[1.0, 0.0], [0.0, 3.0]]), np.eye(2) / 4
check(
    "Scores with alpha = 2",
    mine.scores(x, inverse),
    [0.25 + 2 * 0.5, 0 + 2 * 1.5],
    "the estimate is x·(M⁻¹b), and the uncertainty is the square root of xᵀM⁻¹x, row by row.",
)
both = subenv.compare(gym.make(env.spec, rounds=30), [Mine, LSBGreedy], runs=2).summary
regrets = both.query("metric == 'regret'")["mean"]
slip = "the scores are right, so something else in the class has been changed."
check("Regret over 30 rounds, beside LSBGreedy's", regrets.iloc[0], regrets.iloc[1], slip)
print("Right: you have written LSBGreedy.")

# %% [markdown]
# ## 3. How much optimism?
#
# With `alpha=0` the agent trusts its estimate. The theory gives a value that is provably safe.
# Rank the three before you run the cell.

# %%
agents = {f"alpha = {a}": {"type": LSBGreedy, "alpha": a} for a in (0, 1, "theory")}
pairs = [("alpha = 1", "alpha = 0"), ("alpha = 1", "alpha = theory"), ("alpha = 1", "LinUCB")]
claims = [{"metric": "regret", "better": better, "than": than} for better, than in pairs]
results = subenv.compare(
    gym.make(env.spec, rounds=2000), {**agents, "LinUCB": "LinUCB"}, runs=4, claims=claims
)
results.plot()
results.summary.query("metric in ['regret', 'final_regret']")

# %%
results.claims.round(3)  # the lead on the same users, with its 95% interval

# %% [markdown]
# ## To think about
#
# 1. Which curves flatten, and which stay straight? `LinUCB` explores as well as your agent does, so
#    why does its regret never stop growing?
# 2. The proof protects against every w and all bad luck. What does that cost here?
# 3. Set `click_model="cascade"`, where users leave at their first click. Which line of your agent
#    is now wrong? Mend it, and compare with `CascadeLSB`.

# %% [markdown] tags=["answer"]
# ## Answers
#
# 1. Those of alpha = 1 and of the theory flatten. With alpha = 0 the agent sticks to the first
#    topics that got clicks, and its line stays straight. `LinUCB` learns w, but then shows five
#    films of the same topics, each of which takes attraction from the next. It loses the same
#    amount in every round, however long it learns.
# 2. About four times the regret of alpha = 1 over these 2,000 rounds. It goes on exploring long
#    after the answer is clear.
# 3. In `observe`, the films below the click were never seen, and yet count as refused. Keep only
#    the first `self.task.examined(observation["clicks"])` rows of x, and as many clicks. That is
#    `CascadeLSB`.
