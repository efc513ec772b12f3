# %% [markdown]
# # Lab 9: what does it cost to see only your own loss?
#
# In each of $T$ rounds you draw one of $N$ actions, and suffer its loss, between 0 and 1. Your
# *regret* is your total loss, less that of the best single action in hindsight. Hedge sees the loss
# of every action, and Exp3 only that of the one it drew. **How much more regret does Exp3 have?**
# Write down a factor. The losses are synthetic.

# %%
import matplotlib.pyplot as plt
import numpy as np

import subenv
from subenv_agents.learners import Learner

T, N = 5000, 10
rng = np.random.default_rng(0)
means = np.linspace(0.3, 0.7, N)
losses = (rng.random((T, N)) < means).astype(float)

plt.plot(losses.cumsum(axis=0))
plt.xlabel("round")
plt.ylabel("total loss of each action (synthetic)")
plt.show()

# %% [markdown]
# ## 1. Hedge
#
# Play each action with a probability in proportion to $\exp(-\eta L)$, where $L$ is its total loss
# so far. With $\eta = \sqrt{8 \ln N / T}$, expected regret is at most $\sqrt{T \ln N / 2}$,
# whatever the losses are.


# %%
def exponential_weights(totals, eta):
    """Return the probabilities. It must also work when the totals are large."""
    # solution
    weights = np.exp(-eta * (totals - totals.min()))
    return weights / weights.sum()
    # wrong: return np.exp(eta * totals) / np.exp(eta * totals).sum()
    # wrong: return np.exp(-eta * totals) / max(np.exp(-eta * totals).sum(), 1e-300)
    # end


# %%
check(
    "Probabilities for totals of 0 and 1, with η = ln 3",
    exponential_weights(np.array([0.0, 1.0]), np.log(3)),
    [0.75, 0.25],
    "a greater loss must get a smaller weight, and the weights must sum to 1.",
)
check(
    "The same for totals of 1,000 and 1,001",
    exponential_weights(np.array([1000.0, 1001.0]), np.log(3)),
    [0.75, 0.25],
    "exp underflows to 0. Subtract the least total first, which changes no ratio.",
)
print("Right.")

# %% [markdown]
# ## 2. Exp3
#
# Now you see one loss a round. Make up a vector of losses from it, whose *expectation* over your
# draw is the true vector, and give that to Hedge. With $\eta = \sqrt{2 \ln N / (T N)}$, expected
# regret against any action is at most $\sqrt{2 T N \ln N}$ (Bubeck & Cesa-Bianchi 2012, chapter 3).


# %%
def estimate(p, drawn, loss):
    """Return an estimate of every action's loss. `drawn` came from the distribution p."""
    # solution
    return (np.arange(len(p)) == drawn) * loss / p[drawn]
    # wrong: return (np.arange(len(p)) == drawn) * loss
    # wrong: return (np.arange(len(p)) == drawn) * loss * len(p)
    # end


# %%
p, truth = np.array([0.5, 0.3, 0.2]), np.array([1.0, 0.6, 0.4])
check(
    "The expectation of your estimate",
    sum(p[drawn] * estimate(p, drawn, truth[drawn]) for drawn in range(3)),
    truth,
    "an action's loss is seen with probability p, so divide it by that. The others get 0.",
)
print("Right.")

# %% [markdown]
# ## 3. Exp4
#
# In each round, $M$ experts look at a context, and each advises a distribution over the actions.
# Run Hedge over the *experts*, and draw from the mixture of their advice. Expected regret against
# any expert is at most $\sqrt{2 T N \ln M}$, with $\eta = \sqrt{2 \ln M / (T N)}$ (the same,
# chapter 4).


# %%
def expert_losses(advice, shares, drawn, loss):
    """Return an estimate of each expert's loss. `advice` is (M, N), and `shares` mixes its rows."""
    # solution
    return advice @ estimate(shares @ advice, drawn, loss)
    # wrong: return advice[:, drawn] * loss
    # wrong: return advice[:, drawn] * loss / shares
    # end


# %%
advice, shares = np.array([[1.0, 0, 0], [0.2, 0.4, 0.4]]), np.array([0.25, 0.75])
p = shares @ advice
check(
    "The expectation of your estimate",
    sum(p[drawn] * expert_losses(advice, shares, drawn, truth[drawn]) for drawn in range(3)),
    advice @ truth,
    "estimate the actions' losses under the mixture, and weigh them by each expert's advice.",
)
print("Right.")

# %% [markdown]
# ## Regret beside its bound
#
# Hedge and Exp3 are the case in which expert j always advises action j. For Exp4 a context shifts
# the actions in each round, so that no single action is good. Of its three experts, one knows the
# shift, one always advises action 0, and one is uniform.


# %%
def regret(losses, advice, eta, sees_all):
    """Return the regret against the best expert after each round. `advice` is (T, M, N)."""
    totals, suffered = np.zeros(advice.shape[1]), []
    for loss, advised in zip(losses, advice, strict=True):
        shares = exponential_weights(totals, eta)
        drawn = rng.choice(N, p=shares @ advised)
        suffered.append(loss[drawn])
        totals += advised @ loss if sees_all else expert_losses(advised, shares, drawn, loss[drawn])
    best = np.einsum("tmn,tn->tm", advice, losses).cumsum(axis=0).min(axis=1)
    return np.cumsum(suffered) - best


actions = np.tile(np.eye(N), (T, 1, 1))
shifts = rng.integers(N, size=T)
shifted = np.array([np.roll(loss, shift) for loss, shift in zip(losses, shifts, strict=True)])
experts = np.stack([np.eye(N)[shifts], actions[:, 0], np.full((T, N), 1 / N)], axis=1)

curves = {
    "Hedge": regret(losses, actions, np.sqrt(8 * np.log(N) / T), sees_all=True),
    "Exp3": regret(losses, actions, np.sqrt(2 * np.log(N) / (T * N)), sees_all=False),
    "Exp4": regret(shifted, experts, np.sqrt(2 * np.log(3) / (T * N)), sees_all=False),
}
bounds = np.sqrt([T * np.log(N) / 2, 2 * T * N * np.log(N), 2 * T * N * np.log(3)])
for (name, curve), bound in zip(curves.items(), bounds, strict=True):
    (line,) = plt.plot(curve, label=name)
    plt.axhline(bound, color=line.get_color(), linestyle="--", label=f"{name}'s bound at T")
plt.xlabel("round")
plt.ylabel("regret in one run (synthetic)")
plt.legend(ncols=3, loc="lower center", bbox_to_anchor=(0.5, 1))
plt.show()

# %% [markdown]
# ## 4. Your learners, in online ranking
#
# `OnlineAdaptiveResidual` (Guillory & Bilmes 2011) runs one learner for each position of a list.
# The loss of an item is 1 less its relative gain, as in lab 1. A `Learner` holds a row for each
# position. Predict the order of the three agents before you run the cell.


# %%
class MyHedge(Learner):
    def start(self):
        self.totals = np.zeros_like(self.probabilities)
        self.eta = np.sqrt(8 * np.log(self.n_choices) / self.horizon)

    def learn(self, losses):
        for row, loss in enumerate(losses):
            self.totals[row] += self.as_vector(row, loss)
            self.probabilities[row] = exponential_weights(self.totals[row], self.eta)

    def as_vector(self, row, loss):
        return loss


class MyExp3(MyHedge):
    feedback = "bandit"

    def start(self):
        super().start()
        self.eta /= 2 * np.sqrt(self.n_choices)

    def as_vector(self, row, loss):
        return estimate(self.probabilities[row], self.drawn[row], loss)


agents = {
    "my Hedge": {"type": "OnlineAdaptiveResidual", "learner": MyHedge},
    "my Exp3": {"type": "OnlineAdaptiveResidual", "learner": MyExp3},
    "random": "RandomAgent",
}
pairs = [("my Hedge", "my Exp3"), ("my Exp3", "random")]
claims = [{"metric": "cover_time", "better": better, "than": than} for better, than in pairs]
ads = {"id": "subenv/AdPlacement-v0", "rounds": 2000, "feedback": "full"}
results = subenv.compare(ads, agents, runs=3, claims=claims)
results.plot()
results.claims.round(3)

# %% [markdown]
# ## To think about
#
# 1. What factor between Exp3 and Hedge do the bounds give? Where does it come from?
# 2. Why does Exp4's bound grow with $\ln M$, and not with $M$?
# 3. What would Exp3 do on the shifted losses?

# %% [markdown] tags=["answer"]
# ## Answers
#
# 1. $2 \sqrt{N}$, which is 6.3 here. An estimate can be as large as $1/p$, and its second moments,
#    weighted by $p$, add up to as much as $N$.
# 2. One draw tells about every expert that gave it some probability. So the variance depends on the
#    number of actions, and the experts enter only through Hedge's $\ln M$.
# 3. Every action has a mean loss of 0.5 there, so it would lose 0.5 a round, with little regret
#    against any one action. The expert who knows the shift loses 0.3. Low regret is worth only as
#    much as the comparator.
