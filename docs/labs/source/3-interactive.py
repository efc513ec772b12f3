# %% [markdown]
# # Lab 3: must you know somebody before you can serve them?
#
# It seems sensible to find out a stranger's taste first, and to recommend afterwards. **Is it?** We
# start with finding out alone: twenty questions, on synthetic films.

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
# In `InteractiveCover-v0` a question is a recommended film, so it both informs and serves. You are
# done when every taste that is still plausible has had enough (He & Yue 2015).
# `LearnThenCover` first finds the taste. `CoverAll` never listens, and serves all twenty tastes.
# `WorstCaseGreedy` weighs learning and serving in one number. Put them in order, then run the cell.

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
# 1. Films that tell tastes apart are those that many dislike. Use that to explain the order.
# 2. A taste is dropped only after 10 disagreements. Try `thresholds=[(6, 1)]`, where one is enough.
#    What happens to the order, and to a person who fits no group exactly?
# 3. With `responses=` and `utilities=`, build a case in which `CoverAll` costs ten times as much as
#    `LearnThenCover`.

# %% [markdown] tags=["answer"]
# ## Answers
#
# 1. `WorstCaseGreedy` is first, then `CoverAll`, then `LearnThenCover`. A film that splits the
#    tastes is one that half of them dislike, so questions that only teach serve little. Films that
#    nearly all like serve every taste at once.
# 2. All get cheaper, and `LearnThenCover` overtakes `CoverAll` or draws level, since one answer now
#    drops a taste. But a person who fits no group may drop all of them, and then counts as covered
#    without having been served.
# 3. Take 256 hypotheses, each with utility 1 from a question of its own and none from any other.
#    Add 8 questions whose answers spell the hypothesis in binary. `LearnThenCover` asks those 8
#    and then 1, and `CoverAll` asks all 256.
