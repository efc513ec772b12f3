"""A policy that can learn the errors of a simulator: EASE, plus a trained offset for each item."""

import numpy as np
from scipy import sparse

EASE_REGULARISATION = 500.0
BATCHES = 8
USERS_PER_BATCH = 2000
NOISE = 0.03
"""The standard deviation of what is added to each score in training, in clicks."""
OFFSET_REGULARISATION = 50.0
N_SLOPES = 2


class OffsetModel:
    """Scores item a by u · EASE's score + v · popularity + offset[a]. It starts as `Ease`."""

    def __init__(self, task):
        likes = task.known_likes.toarray().astype(float)
        inverse = np.linalg.inv(likes.T @ likes + EASE_REGULARISATION * np.eye(task.n_items))
        self.ease_weights = np.eye(task.n_items) - inverse / inverse.diagonal()
        self.popularity = likes.mean(axis=0)
        self.slopes = np.array([1.0, 1e-9])
        self.offsets = np.zeros(task.n_items)
        self.k = task.k

    def slates(self, ease_scores, available, noise=0.0):
        """Return the top available items, for one user or for a row of each of several."""
        by_item = self.slopes[1] * self.popularity + self.offsets
        scores = np.where(available, self.slopes[0] * ease_scores + by_item + noise, -np.inf)
        return np.argpartition(-scores, self.k - 1)[..., : self.k]


class OffsetAgent:
    """Plays an `OffsetModel`, and trains it no further."""

    def __init__(self, task, seed=None, *, model):
        self.model = model

    def reset(self, observation, info):
        self.ease_scores = np.zeros(len(self.model.offsets))

    def act(self, observation):
        return self.model.slates(self.ease_scores, observation["available"])

    def observe(self, action, observation, reward, info):
        self.ease_scores += observation["clicks"] @ self.model.ease_weights[action]


def train(envs, seed):
    """Return a model that is fitted to its own clicks in a vector environment, batch by batch.

    It is ridge regression within slates, so that how much a user clicks on everything cancels.
    """
    task = envs.task
    model = OffsetModel(task)
    rng = np.random.default_rng(seed)
    gram = np.diag([1e-6] * N_SLOPES + [OFFSET_REGULARISATION] * task.n_items)
    moments = np.zeros(len(gram))
    for _ in range(BATCHES):
        for features, clicks in _impressions(envs, model, rng):
            gram += (features.T @ features).toarray()
            moments += features.T @ clicks
        model.slopes, model.offsets = np.split(np.linalg.solve(gram, moments), [N_SLOPES])
    return model


def _impressions(envs, model, rng):
    """Play an episode. Yield each visit's features, less their slate's mean, and its clicks."""
    k = envs.task.k
    n_items = envs.task.n_items
    centring = sparse.kron(sparse.eye_array(envs.num_envs), np.eye(k) - 1 / k, "csr")
    one_hot = sparse.eye_array(n_items, format="csr")
    noise = rng.normal(0, NOISE, (envs.num_envs, n_items))
    ease_scores = np.zeros((envs.num_envs, n_items))
    observation, _ = envs.reset(seed=int(rng.integers(2**31, 2**32)))  # no seed of a test user
    for _ in range(envs.task.rounds):
        slates = model.slates(ease_scores, observation["available"], noise)
        observation, *_ = envs.step(slates)
        clicks = observation["clicks"].ravel()
        shown = one_hot[slates.ravel()]
        own_scores = np.take_along_axis(ease_scores, slates, axis=1)
        dense = np.column_stack([own_scores.ravel(), model.popularity[slates.ravel()]])
        yield centring @ sparse.hstack([sparse.csr_array(dense), shown], "csr"), clicks
        users = np.repeat(np.arange(envs.num_envs), k)
        clicked = sparse.csr_array((clicks, (users, slates.ravel())), ease_scores.shape)
        clicked.eliminate_zeros()
        ease_scores += clicked @ model.ease_weights
