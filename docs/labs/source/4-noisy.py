# %% [markdown]
# # Lab 4: how many opinions does a good choice take?
#
# You are to pick 4 of 20 photos, and each opinion of what a photo adds is off by up to 0.5. **Is
# the choice harder when the best two photos are nearly equal?** The photos are synthetic, after
# Singla, Tschiatschek & Krause (2016).

# %%
import gymnasium as gym
import matplotlib.pyplot as plt
import numpy as np

import subenv
from subenv.objectives import CappedSum, greedy

photos = {"id": "subenv/ValueQueries-v0", "n_items": 20, "k": 4}
env = gym.make(**photos)
env.reset(seed=0)
task, f = env.unwrapped.task, env.unwrapped.oracle.objective

order = np.argsort(-f.gains())
for rank, item in enumerate(order):
    opinions = [env.step(task.ask(item))[0]["answer"][0] for _ in range(15)]
    plt.plot([rank] * 15, opinions, ".", color="lightgrey")
plt.plot(f.gains()[order], "o", label="true gain")
plt.xlabel("synthetic photos, best first, with 15 opinions of each")
plt.legend()
plt.show()

# %% [markdown]
# ## 1. Enough opinions
#
# If the noise lies within $\pm R$, the mean of $T$ opinions is off by more than $e$ with
# probability at most $2 \exp(-T e^2 / 2R^2)$. That is Hoeffding's inequality. How large must $T$
# be, so that *all* of $m$ such means are within $e$, but for a probability $\delta$?


# %%
def enough(noise, error, m, delta):
    # solution
    return int(np.ceil(2 * (noise / error) ** 2 * np.log(2 * m / delta)))
    # wrong: return int(np.ceil(2 * (noise / error) ** 2 * np.log(2 / delta)))
    # wrong: return int(np.ceil((noise / error) ** 2 * np.log(2 * m / delta)))
    # end


# %%
times = enough(0.5, 0.1, 80, 0.05)
wanted = next(t for t in range(1, 10**4) if 80 * 2 * np.exp(-t * 0.1**2 / (2 * 0.5**2)) <= 0.05)
check(
    "Opinions for R = 0.5, e = 0.1, m = 80, δ = 0.05",
    times,
    wanted,
    "each of the m means can go wrong, so each may have only δ / m. Then round up.",
)
print("Right.")

# %% [markdown]
# ## 2. The agent
#
# For each pick, ask about every photo that is left, and take the best mean. An algorithm that asks
# and waits reads best as a generator: `mean = yield self.task.ask(item, self.times)` asks, and
# `yield self.task.pick(item)` picks.


# %%
class Mine(subenv.Agent):
    def __init__(self, task, seed=None, epsilon=0.1):
        super().__init__(task, seed)
        needed = enough(task.noise_bound, epsilon / (2 * task.k), task.n_items * task.k, 0.05)
        self.times = 2 ** int(np.ceil(np.log2(needed)))  # a batch is a power of 2

    def script(self):
        left = list(range(self.task.n_items))
        # solution
        for _ in range(self.task.k):
            means = []
            for item in left:
                means.append((yield self.task.ask(item, self.times)))
            yield self.task.pick(left.pop(np.argmax(means)))
        # wrong: yield from (self.task.pick(item) for item in left)
        # wrong: yield from (self.task.pick(item) for item in greedy(f, self.task.k))
        # end

    def reset(self, observation, info):
        self.steps, self.answer = self.script(), None

    def act(self, observation):
        return self.steps.send(self.answer)

    def observe(self, action, observation, reward, info):
        self.answer = observation["answer"][0]


# %%
scores = subenv.compare(photos, [Mine], runs=3).summary.set_index("metric")["mean"]
check(
    "The value of your set, to within ε",
    scores["value"],
    f(greedy(f, 4)),
    "pick the photo of the greatest mean, and ask again after each pick.",
    tolerance=0.1,
)
check(
    "The number of queries",
    scores["queries"],
    Mine(task).times * (20 + 19 + 18 + 17),
    "for each pick, ask once about each photo that is left, and not about those picked.",
)
print("Right.")

# %% [markdown]
# `ExpGreedy` has the same kind of guarantee, but stops asking about photos that are clearly behind.

# %%
claims = [{"metric": "queries", "better": "ExpGreedy", "than": "Mine"}]
results = subenv.compare(photos, [Mine, "UniformGreedy", "ExpGreedy"], runs=3, claims=claims)
results.summary.query("metric in ['queries', 'value']").round(2)

# %%
results.claims.round(3)  # the lead on the same users, with its 95% interval

# %% [markdown]
# ## 3. A close race
#
# Now pick one of three items, where the best two differ by a small gap. The exact variant insists
# on the very best, and the default allows a loss of ε = 0.1. Sketch both curves before you run
# this.

# %%
gaps, agents = [0.3, 0.1, 0.03, 0.01, 0.003, 0.001], {"within ε": "ExpGreedy"}
agents["exact"] = {"type": "ExpGreedy", "variant": "exact", "budget": 10**12}
queries = {name: [] for name in agents}
for gap in gaps:
    race = {"id": "subenv/ValueQueries-v0", "objective": CappedSum([1, 1 - gap, 0.2]), "k": 1}
    for row in (
        subenv.compare(race, agents, runs=3).summary.query("metric == 'queries'").itertuples()
    ):
        queries[row.agent].append(row.mean)
for name, counts in queries.items():
    plt.loglog(gaps, counts, "o-", label=name)
plt.gca().set(xlabel="gap between the best two", ylabel="queries")
plt.legend()
plt.show()

# %% [markdown]
# ## To think about
#
# 1. Read the slope of the exact line, and derive it from exercise 1. What do the millions of extra
#    queries buy, in value?
# 2. Give `ExpGreedy` a `budget` of 800. How much value does it lose? What does that say about
#    guarantees?
# 3. `LinearGreedy` knows each photo's tags. Sweep `n_topics` and `n_items`: when does that help?

# %% [markdown] tags=["answer"]
# ## Answers
#
# 1. The slope is about −2: to tell two means apart, the error must be below the gap, and $T$ grows
#    as $1/e^2$. Those queries buy at most the gap itself, which is 0.001 at the left end. So a
#    close race is hard only if you insist on the winner.
# 2. Here none at all, with a sixtieth of the queries. A guarantee must hold for the worst function
#    and the worst luck, and most instances are far kinder.
# 3. It helps when there are many items and few topics, since each answer then teaches about all
#    items. Try `instance="films"` with 100 items and 5 topics: `allocation="direct"` needs about a
#    thirtieth of `ExpGreedy`'s queries. On 20 photos, whose gains are far apart, it needs more.
