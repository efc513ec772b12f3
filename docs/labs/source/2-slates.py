# %% [markdown]
# # Lab 2: is the best slate made of the best films?
#
# A person likes thrillers most, and you have five places. **Should all five be thrillers?** In
# this model a film attracts only through the topics that the films above it have left uncovered
# (Yue & Guestrin 2011). The films and the people are synthetic.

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
# Film a covers topic g with probability P[a, g]. After the films S, its features are
# x(a|S) = P[a] · Π (1 − P[s]), over s in S. It attracts with probability w·x, for the person's
# hidden preferences w.


# %%
def features(topics, above):
    """Return an (items, topics) array: x(a|S) for every film a, where S is the list `above`."""
    # solution
    return topics * np.prod(1 - topics[above], axis=0)
    # wrong: return topics * (1 - topics[above].sum(axis=0))
    # end


# %%
toy = np.array([[0.5, 0.0], [0.5, 0.5], [1.0, 1.0]])
assert np.allclose(features(toy, []), toy), "With nothing above, the features are P."
assert np.allclose(features(toy, [0, 1])[2], [0.25, 0.5]), "Two halves leave a quarter uncovered."
print("Right.")

# %% [markdown]
# ## 2. Learning w from clicks
#
# Ridge regression keeps M = I + Σ x xᵀ and b = Σ click · x, and estimates ŵ = M⁻¹b. It is unsure
# of a film's attraction by about sqrt(xᵀM⁻¹x). Score each film by its estimate plus `alpha` times
# that doubt, so that the agent tries what it does not know.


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
both = subenv.compare(gym.make(env.spec, rounds=30), [Mine, LSBGreedy], runs=2).summary
regrets = both.query("metric == 'regret'")["mean"]
assert np.isclose(*regrets), f"LSBGreedy chooses otherwise. The regrets are {list(regrets)}."
print("Right: you have written LSBGreedy.")

# %% [markdown]
# ## 3. How much optimism?
#
# With `alpha=0` the agent trusts its estimate. The theory gives a value that is provably safe.
# Rank the three before you run the cell.

# %%
agents = {f"alpha = {a}": {"type": LSBGreedy, "alpha": a} for a in (0, 1, "theory")}
results = subenv.compare(gym.make(env.spec, rounds=2000), {**agents, "blind": "LinUCB"}, runs=4)
results.plot()
results.summary.query("metric in ['regret', 'final_regret']")

# %% [markdown]
# ## To think about
#
# 1. Which curves flatten, and which stay straight? `LinUCB` explores as well as your agent does, so
#    why does its regret never stop growing?
# 2. The proof protects against every w and all bad luck. What does that cost here?
# 3. Set `click_model="cascade"`, where people leave at their first click. Which line of your agent
#    is now wrong? Mend it, and compare with `CascadeLSB`.
