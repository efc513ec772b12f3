"""Plain NumPy definitions. The benchmarks time the fast paths against them, and tests compare."""

import numpy as np


def normal_hedge(regrets):
    if regrets.max() <= 0:
        return np.full(len(regrets), 1 / len(regrets))
    r = np.maximum(regrets, 0) / regrets.max()
    low, high = 1.0, 1.0 + np.log(len(r))
    for _ in range(30):
        scale = (low + high) / 2
        low, high = (low, scale) if np.exp(scale * r**2).mean() > np.e else (scale, high)
    weights = r * np.exp(scale * r**2)
    return weights / weights.sum()


def relative_elimination_gains(table, row, questions, remaining):
    """Yield every question's relative gain at each position of a list, until it covers."""
    disagrees = table != table[row]
    target = min(len(table) - remaining, disagrees.any(axis=1).sum())
    left = np.ones(len(table), bool)
    for question in questions:
        need = target - np.count_nonzero(~left)
        if need <= 0:
            return
        yield np.minimum(disagrees[left].sum(axis=0) / need, 1)
        left &= ~disagrees[:, question]


def movie_questions(table, remaining, k, rounds, seed):
    """Run online adaptive residual with Normal-Hedge, and return each round's cover time."""
    rng = np.random.default_rng(seed)
    n = table.shape[1]
    regrets, p = np.zeros((k, n)), np.full((k, n), 1 / n)
    times = []
    for _ in range(rounds):
        questions = [rng.choice(n, p=weights) for weights in p]
        walk = relative_elimination_gains(table, rng.integers(len(table)), questions, remaining)
        for position, gains in enumerate(walk):
            regrets[position] += gains - p[position] @ gains
            p[position] = normal_hedge(regrets[position])
        times.append(position + 1)
    return np.array(times)
