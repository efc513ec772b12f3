# %% [markdown]
# # Lab 3: must you know somebody before you can serve them?
#
# It seems sensible to find out a new user's preferences first, and to recommend afterwards. **Is
# it?** We start with finding out alone: twenty questions, on synthetic films.

# %%
import gymnasium as gym
import matplotlib.pyplot as plt
import numpy as np

import subenv

films = subenv.data.synthetic_films()
env = gym.make("subenv/TwentyQuestions-v0", data=films, remaining=10)

plt.plot(np.sort(films.answers.mean(axis=0))[::-1], ".")
plt.axhline(0.5, color="grey")
plt.xlabel("questions, from the commonest yes to the rarest")
plt.ylabel("share of synthetic films that answer yes")
plt.show()

# %% [markdown]
# The game ends when at most 10 of the 1,500 films are left. How many questions would that take if
# each halved them? The picture shows that few questions come close.

# %% [markdown] tags=["answer"]
# **Answer.** Eight: 1,500 / 2⁷ is still nearly 12.

# %% [markdown]
# ## 1. Who is left?
#
# `films.answers` has a row for each film and a column for each question. The observation's
# `answers` has 1 for yes, 0 for no, and −1 for a question not yet asked.


# %%
def still_possible(table, answers):
    """Return the rows of the table that agree with every answer so far."""
    # solution
    return table[((table == answers) | (answers < 0)).all(axis=1)]
    # wrong: return table[table[:, answers == 1].all(axis=1)]
    # wrong: return table[~table[:, answers == 0].any(axis=1)]
    # end


# %%
toy = np.array([[1, 1, 0], [1, 0, 0], [1, 0, 1], [0, 0, 1]], bool)
check(
    "Rows left before any question",
    len(still_possible(toy, np.array([-1, -1, -1]))),
    4,
    "−1 means not asked, and rules nothing out.",
)
check(
    "Rows left after yes, no",
    still_possible(toy, np.array([1, 0, -1])),
    toy[1:3],
    "a no rules rows out too.",
)
print("Right.")

# %% [markdown]
# ## 2. Plan for the worse answer
#
# Ask the question that leaves the fewest films *if you get the less helpful answer*.


# %%
class Mine(subenv.Agent):
    def act(self, observation):
        left = still_possible(films.answers, observation["answers"])
        # solution
        yes = left.sum(axis=0)
        return np.maximum(yes, len(left) - yes).argmin()
        # wrong: return np.where(observation["action_mask"], left.sum(axis=0), -1).argmax()
        # wrong: return np.abs(films.answers.mean(axis=0) - 0.5).argmin()
        # end


# %%
for seed in range(10):
    observation, done = env.reset(seed=seed)[0], False
    while not done:
        question, balance = Mine(env.unwrapped.task).act(observation), observation["balance"]
        check(
            "How evenly your question splits the films (1 is half and half)",
            balance[question],
            balance.max(),
            "the worse answer leaves max(yes, no) films. Make that as small as you can.",
        )
        observation, _, terminated, truncated, _ = env.step(question)
        done = terminated or truncated
print("Right.")

# %%
claims = [{"metric": "cost", "better": "Mine", "than": "FixedOrder"}]
results = subenv.compare(
    env, [Mine, "WorstCaseGreedy", "FixedOrder"], runs=3, episodes=50, claims=claims
)
results.plot()
results.summary.query("metric in ['cost', 'worst_cost']")

# %%
results.claims.round(3)  # the lead on the same users, with its 95% interval

# %% [markdown]
# `FixedOrder` ignores the answers. Where in the plot does it lose most, and why there?

# %% [markdown] tags=["answer"]
# **Answer.** At the right, for the hardest users. Their films are in a crowded corner of the
# catalogue, and the fixed list asks many questions that suit other corners before it reaches those
# that split theirs.

# %% [markdown]
# ## 3. Now serve them
#
# In `InteractiveCover-v0` a question is a recommended film, so it both informs and serves. A
# *hypothesis* is one guess at the user's preferences, and those that are still plausible are the
# *version space*. You are done when each of those has had enough (He & Yue 2015). This is
# interactive submodular set cover (ISSC).
#
# One number weighs learning and serving. The *deficit* is the utility that is still owed, summed
# over the hypotheses that no answer has contradicted. One that is at the goal is owed nothing.


# %%
def deficit(utility, contradicted, goal):
    """Return the deficit. The two arrays have an entry for each hypothesis."""
    # solution
    return np.maximum(goal - utility, 0)[~contradicted].sum()
    # wrong: return np.maximum(goal - utility, 0).sum()
    # wrong: return (goal - utility)[~contradicted].sum()
    # end


# %%
check(
    "The deficit for a goal of 3, with utilities 2 and 1, once the second is contradicted",
    deficit(np.array([2, 1]), np.array([False, True]), 3),
    1,
    "a hypothesis that is contradicted is owed nothing.",
)
check(
    "The same with utilities 5 and 1, and neither contradicted",
    deficit(np.array([5, 1]), np.array([False, False]), 3),
    2,
    "what one hypothesis has too much does not make up for another.",
)
print("Right.")

# %% [markdown]
# `WorstCaseGreedy` asks the question that leaves the least deficit after the worse answer. Here are
# two hypotheses and three films. Which film does it ask about first, and why not the one that both
# hypotheses like?

# %%
responses, utilities = np.array([[1, 0, 1], [0, 1, 1]]), np.array([[2, 0, 1], [1, 2, 1]])
for film in range(3):
    said = responses[:, film]
    after = [deficit(utilities[:, film], said != answer, 3) for answer in set(said)]
    print(f"film {film}: the deficit falls from 6 to at most {max(after)}")

# %% [markdown] tags=["answer"]
# **Answer.** Film 0, which leaves at most 2. The film that both like pays each 1 and rules nobody
# out, so it leaves 4.

# %% [markdown]
# Now there are twenty hypotheses. `LearnThenCover` first finds the right one. `CoverAll` never
# listens, and serves them all. Put the three agents in order, then run the cell.

# %%
agents = ["LearnThenCover", "CoverAll", "WorstCaseGreedy"]
pairs = [("WorstCaseGreedy", "CoverAll"), ("CoverAll", "LearnThenCover")]
claims = [{"metric": "cost", "better": better, "than": than} for better, than in pairs]
results = subenv.compare("subenv/InteractiveCover-v0", agents, runs=3, episodes=50, claims=claims)
results.plot()
results.summary.query("metric == 'cost'")

# %%
results.claims.round(3)  # the lead on the same users, with its 95% interval

# %% [markdown]
# ## To think about
#
# 1. Films that tell hypotheses apart are those that many dislike. Use that to explain the order.
# 2. A hypothesis is dropped only after 10 disagreements. Try `thresholds=[(6, 1)]`, where one is
#    enough. What happens to the order, and to a user who fits no group exactly?
# 3. With `responses=` and `utilities=`, build a case in which `CoverAll` costs ten times as much as
#    `LearnThenCover`.

# %% [markdown] tags=["answer"]
# ## Answers
#
# 1. `WorstCaseGreedy` is first, then `CoverAll`, then `LearnThenCover`. A film that splits the
#    hypotheses is one that half of them dislike, so questions that only teach serve little. Films
#    that nearly all like serve every hypothesis at once.
# 2. All get cheaper, and `LearnThenCover` overtakes `CoverAll` or draws level, since one answer now
#    drops a hypothesis. But a user who fits no group may drop all of them, and then counts as
#    covered without having been served.
# 3. Take 256 hypotheses, each with utility 1 from a question of its own and none from any other.
#    Add 8 questions whose answers spell the hypothesis in binary. `LearnThenCover` asks those 8
#    and then 1, and `CoverAll` asks all 256.
