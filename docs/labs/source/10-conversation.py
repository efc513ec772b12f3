# %% [markdown]
# # Lab 10: when should you stop asking?
#
# A user has one of 1,500 synthetic films in mind. In each turn you ask about its attributes, or
# recommend three films. One answer in ten is wrong, and one in ten is "don't know". **How sure
# should you be before you recommend?** Write down a probability.

# %%
import matplotlib.pyplot as plt
import numpy as np

import subenv
from subenv import suite

env = suite.make("conversation-v0")  # with the training users
task = env.unwrapped.task

plt.plot(np.sort(task.prior)[::-1].cumsum())
plt.xlabel("synthetic films, from the likeliest")
plt.ylabel("prior probability that the film is among them")
plt.show()

# %% [markdown]
# A question is a menu of up to six genres, or of six tags. The user picks one that is true of the
# film, or "none of these", which is the last column here.


# %%
def likelihood(has, error):
    """Return P(answer | film), where `has` is a table of films by the options of a menu."""
    true = np.column_stack([has, ~has.any(axis=1)]).astype(float)
    true /= true.sum(axis=1, keepdims=True)
    return (1 - error) * true + error * (1 - true) / has.shape[1]


# %% [markdown]
# ## 1. What an answer tells you
#
# An answer may be wrong, so it rules out no film. Use Bayes' rule.


# %%
def posterior(belief, table, answer):
    """Return the belief after an answer. `table` is a likelihood, as films by answers."""
    # solution
    return belief * table[:, answer] / (belief @ table[:, answer])
    # wrong: return table[:, answer] / table[:, answer].sum()
    # wrong: return belief * table[:, answer]
    # end


# %%
toy = np.array([[0.9, 0.1], [0.1, 0.9]])
check(
    "The belief after answer 0, from a prior of 1/4 and 3/4",
    posterior(np.array([0.25, 0.75]), toy, 0),
    [0.75, 0.25],
    "multiply the belief by the answer's column, and make it sum to 1.",
)
print("Right.")

# %% [markdown]
# ## 2. What a question is worth
#
# The *mutual information* of the film and the answer is the entropy of the answer, less the entropy
# that it would be expected to have if you knew the film.


# %%
def entropy(p):
    return -(p * np.log2(np.maximum(p, 1e-300))).sum(axis=-1)


def information(belief, table):
    """Return the mutual information, in bits."""
    # solution
    return entropy(belief @ table) - belief @ entropy(table)
    # wrong: return entropy(belief @ table)
    # wrong: return entropy(table.mean(axis=0)) - entropy(table).mean()
    # end


# %%
check(
    "The worth of an answer that is a coin toss for every film",
    information(np.array([0.5, 0.5]), np.full((2, 2), 0.5)),
    0,
    "an answer can be uncertain and tell nothing. Subtract the entropy given the film.",
)
check(
    "The worth of a true answer, for films with probabilities 1/2, 1/4 and 1/4",
    information(np.array([0.5, 0.25, 0.25]), np.eye(3)),
    1.5,
    "weigh the films by the belief.",
)
print("Right.")

# %% [markdown]
# ## 3. The agent
#
# It recommends once the likeliest three films hold `sure` of its belief. Until then it makes a menu
# of the genres that split its belief most evenly, and one of such tags, and asks the better one.


# %%
class Mine(subenv.Agent):
    def __init__(self, task, seed=None, sure=0.3):
        super().__init__(task, seed)
        self.sure = sure
        self.has = task.attributes.toarray() > 0
        columns = np.array(task.attribute_columns)
        self.groups = [np.flatnonzero(columns == name) for name in ("genre", "tag")]

    def table(self, menu):
        return likelihood(self.has[:, menu], self.task.error)

    def reset(self, observation, info):
        self.belief = self.task.prior.copy()
        self.left = list(self.groups)  # an attribute can be asked only once

    def act(self, observation):
        likeliest = np.argsort(-self.belief)[: self.task.k]
        if self.belief[likeliest].sum() >= self.sure or not self.left:
            return self.task.recommend(likeliest)
        uneven = np.abs(self.belief @ self.has - 0.5)
        menus = [group[np.argsort(uneven[group])[: self.task.choices]] for group in self.left]
        return self.task.ask(max(menus, key=lambda m: information(self.belief, self.table(m))))

    def observe(self, action, observation, reward, info):
        items, menu, answer = self.task.transcript(observation)[-1]
        self.left = [rest for group in self.left if len(rest := np.setdiff1d(group, menu))]
        if items:
            self.belief[items] = 0  # refused, or else the episode is over
            self.belief /= self.belief.sum()
        elif answer != -2:  # -2 is "don't know", and -1 is "none of these"
            self.belief = posterior(self.belief, self.table(menu), answer)


# %%
agents = {f"sure = {sure}": {"type": Mine, "sure": sure} for sure in (0.03, 0.15, 0.3, 0.8)}
pairs = [("sure = 0.15", "sure = 0.03"), ("sure = 0.15", "sure = 0.8")]
claims = [{"metric": "turns", "better": better, "than": than} for better, than in pairs]
results = subenv.compare(env, agents, runs=4, episodes=100, claims=claims)
results.summary.query("metric in ['turns', 'success']")

# %%
results.claims.round(3)  # the lead on the same users, with its 95% interval

# %% [markdown]
# ## 4. A score in the suite
#
# Those were training users. Put the best value below, and score it once on the test users. On this
# scale `MaxEntropy` has 0, and `InformationGain` has 1. A score can be below 0.

# %%
suite.score({"mine": {"type": Mine, "sure": 0.3}}, tasks=["conversation-v0"])

# %% [markdown]
# ## To think about
#
# 1. Why is it best to recommend long before you are sure?
# 2. Your agent never asks about the year. What else does `InformationGain` do better?
# 3. Why must `sure` be chosen before you see the score?

# %% [markdown] tags=["answer"]
# ## Answers
#
# 1. A recommendation costs a turn, as a question does. It may end the episode, and if it fails it
#    still removes the three likeliest films, with no error.
# 2. Its bar for recommending moves. It is lower when the best question would tell little, and falls
#    to 0 over the last turns, so that no episode ends on a question.
# 3. The best of several scores on the test users is too high on average, since it also picks the
#    luckiest.
