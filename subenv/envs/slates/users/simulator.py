"""The user simulator. It holds one user for a single environment, and many for a vector."""

import numpy as np
from numpy.typing import NDArray

from ...._utils.jit import kernel
from ...._utils.pickling import Restorable
from ...._utils.types import Bools, Floats, Ints, Observation
from ..click_models import CLICK_MODELS
from ..instances.instance import SlateInstance
from ..task import SlateTask, stretched
from .attraction import LinearAttraction
from .state import SlateResponse, UserState


class UserDynamics:
    """A model of how a visit changes a user, and whether they leave. Here nothing changes.

    Attributes:
        draws: the uniform numbers that it needs at each visit.
        awake: 0 for each topic that attracts a user to nothing for now, and otherwise 1.
    """

    draws = 0

    def __init__(self, task: SlateTask, count: int) -> None:
        self.task = task
        self.awake = np.ones((count, len(task.topic_names)))

    def begin(self, members: Ints) -> None:
        self.awake[members] = 1.0

    def after(self, visit: SlateResponse, weights: Floats, uniforms: Floats) -> Bools | None:
        """Mark those who leave, if any can."""
        return None

    def observation(self, state: UserState, rows: int | slice) -> Observation:
        return state.observation(rows)


class UserSimulator(Restorable):
    """A batch of simulated users: an attraction model, a click model and user dynamics.

    Each array has a row for each user.
    """

    def __init__(
        self,
        instance: SlateInstance,
        task: SlateTask,
        count: int,
        attraction: type[LinearAttraction] = LinearAttraction,
        dynamics: type[UserDynamics] = UserDynamics,
    ) -> None:
        self.instance = instance
        self.task = task
        self.attraction = attraction(instance, count)
        self.dynamics = dynamics(task, count)
        self.state = UserState(task, count, "available" in task.observation_space.spaces)
        self.users = np.zeros(count, np.int64)
        self.keys = np.zeros(count, np.uint64)
        self.uniforms = np.zeros((count, task.k + dynamics.draws))

    def alike(self, count: int) -> "UserSimulator":
        return UserSimulator(
            self.instance, self.task, count, type(self.attraction), type(self.dynamics)
        )

    def begin(self, members: Ints, users: list[int], keys: list[int]) -> None:
        self.users[members] = users
        self.keys[members] = keys
        self.attraction.begin(members, users, keys)
        self.dynamics.begin(members)
        self.state.begin(members)
        if self.instance.rated is not None and self.state.available is not None:
            self.state.available[members] = self.instance.rated[users].toarray()

    def keyed_uniforms(self) -> Floats:
        _write_uniforms(self.keys, self.state.rounds, self.uniforms)
        return self.uniforms

    def visit(self, slates: Ints, uniforms: Floats) -> Bools | None:
        """Show each user a slate, and mark those who leave, if any can."""
        state = self.state
        self._browse(slates, self.task.attention, uniforms, state.last)
        state.record(self.task.attention)
        return self.dynamics.after(state.last, self.attraction.weights, uniforms)

    def expected_reward(self, slate: Ints) -> float:
        """Return what a slate of any length would earn now from the first user."""
        k = len(slate)
        attention = self.task.attention
        trial = SlateResponse(1, k, len(self.task.topic_names))
        if k != len(attention):
            attention = stretched(attention, k)
        self._browse(slate[None], attention, np.ones((1, k)), trial)
        return float(trial.expected[0])

    def _browse(
        self, slates: Ints, attention: Floats, uniforms: Floats, visit: SlateResponse
    ) -> None:
        self.state.show(slates, self.dynamics.awake, visit)
        self.attraction.attract(visit)
        CLICK_MODELS[self.task.click_model].browse(
            attention, visit.attractions, uniforms, visit.clicks, visit.examined, visit.expected
        )


@kernel
def _write_uniforms(keys: NDArray[np.uint64], rounds: Ints, uniforms: Floats) -> None:
    """They depend on the key and the round alone, so one user's stay never shifts the next."""
    width = uniforms.shape[1]
    for i in range(len(keys)):
        for j in range(width):
            uniforms[i, j] = keyed_uniform(keys[i], rounds[i] * width + j)


@kernel
def keyed_uniform(key: np.uint64, index: int) -> float:
    """Return one of a key's uniform numbers, by SplitMix64 (Steele, Lea & Flood 2014)."""
    z = key + np.uint64(index + 1) * np.uint64(0x9E3779B97F4A7C15)
    z = (z ^ (z >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    z = (z ^ (z >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return float((z ^ (z >> np.uint64(31))) >> np.uint64(11)) * 2.0**-53
