"""Wrappers in which a policy sees what became of each item, and the round."""

from typing import Any

import gymnasium as gym
import numpy as np
from gymnasium import spaces
from gymnasium.vector import VectorEnv, VectorWrapper
from gymnasium.vector.utils import batch_space

from .._utils.errors import InputError
from .._utils.types import Bools, Floats, Info, Ints, Observation
from ..envs.slates.task import SlateTask
from .vector_checks import refuse_vector, vector_task

HISTORY_KEYS = ("history", "round")
_NOT_SHOWN = 0.0
_NOT_CLICKED = -1.0
_CLICKED = 1.0


class ItemHistory(gym.Wrapper[Observation, Any, Observation, Any], gym.utils.RecordConstructorArgs):
    """A wrapper of a slate environment that adds the user's history to the observation.

    `history` has a number for each item: 0 if it was not shown in this episode, -1 if it was shown
    and never clicked, and 1 if it was clicked. An item below a cascade user's click was not
    examined, and does not count as shown. `round` is the share of the rounds that is gone.

    It has to see the slates, so `TopicActions` or `OneItemPerStep` goes around it.

    Args:
        env: a slate environment.

    >>> env = gym.make("subenv/SlateClicks-v0", topics=np.eye(3), preferences=[0, 0, 1], k=2)
    >>> env = ItemHistory(env)
    >>> _ = env.reset(seed=0)
    >>> env.step([2, 0])[0]["history"]
    array([-1.,  0.,  1.], dtype=float32)
    """

    def __init__(self, env: gym.Env[Observation, Any]) -> None:
        refuse_vector(env, "ItemHistory", has_vector_form=True)
        gym.utils.RecordConstructorArgs.__init__(self)
        super().__init__(env)
        order = "TopicActions(ItemHistory(env)) or OneItemPerStep(ItemHistory(env))"
        task = getattr(env.unwrapped, "task", None)
        task = _checked_task(self, task, env.action_space, env.observation_space, order)
        self.observation_space = history_space(task, env.observation_space)
        self._histories = Histories(task)

    def reset(
        self, *, seed: int | None = None, options: Info | None = None
    ) -> tuple[Observation, Info]:
        observation, info = self.env.reset(seed=seed, options=options)
        self._histories.clear()
        return self._histories.added_to(observation), info

    def step(self, action: Any) -> tuple[Observation, Any, bool, bool, Info]:
        step = self.env.step(action)
        self._histories.record_one(np.asarray(action), step[0]["clicks"])
        return self._histories.added_to(step[0]), *step[1:]


class VectorItemHistory(VectorWrapper):
    """`ItemHistory` for a vector environment, in any autoreset mode.

    Args:
        env: a vector of slate environments. `VectorTopicActions` goes around this wrapper.
    """

    def __init__(self, env: VectorEnv[Any, Any, Any]) -> None:
        if not isinstance(env, VectorEnv):
            raise InputError(f"{env} is no vector environment: use ItemHistory")
        super().__init__(env)
        order = (
            "VectorTopicActions(VectorItemHistory(envs)), or give make_vec "
            "wrappers=[ItemHistory, OneItemPerStep] or wrappers=[ItemHistory, TopicActions]"
        )
        observed = env.single_observation_space
        task = _checked_task(self, vector_task(env), env.single_action_space, observed, order)
        self.single_observation_space = history_space(task, observed)
        self.observation_space = batch_space(self.single_observation_space, self.num_envs)
        self._histories = Histories(task, self.num_envs)
        self._awaiting_reset = np.zeros(self.num_envs, bool)

    def reset(self, *, seed: Any = None, options: Info | None = None) -> tuple[Any, Info]:
        mask = (options or {}).get("reset_mask")  # first, since a sync vector takes it out
        observations, info = self.env.reset(seed=seed, options=options)
        chosen = slice(None) if mask is None else np.asarray(mask, bool)
        self._histories.clear(chosen)
        self._awaiting_reset[chosen] = False
        return self._histories.added_to(observations, slice(None)), info

    def step(self, actions: Any) -> tuple[Any, Any, Any, Any, Info]:
        observations, rewards, terminated, truncated, info = self.env.step(actions)
        histories = self._histories
        ended = terminated | truncated
        finals: Any = info.get("final_obs")
        restarted = [] if finals is None else np.flatnonzero(ended).tolist()
        clicks = np.array(observations["clicks"])
        for member in restarted:
            clicks[member] = finals[member]["clicks"]
        slates = np.array(actions)
        slates[self._awaiting_reset] = 0  # a sync vector ignores these, even outside the space
        histories.record(slates, clicks)
        for member in restarted:
            finals[member] = histories.added_to(finals[member], member)
        if finals is None:
            histories.clear(self._awaiting_reset)  # their step was a reset, and played no slate
            self._awaiting_reset = ended
        else:
            histories.clear(ended)
        return histories.added_to(observations, slice(None)), rewards, terminated, truncated, info


class Histories:
    """The item histories of some users, a row each, for the wrappers and for `TrainedPolicy`."""

    def __init__(self, task: SlateTask, count: int = 1) -> None:
        self._task = task
        self._outcomes = np.full((count, task.n_items), _NOT_SHOWN, np.float32)
        self._rounds = np.zeros((count, 1))

    def clear(self, rows: Bools | slice = slice(None)) -> None:
        self._outcomes[rows] = _NOT_SHOWN
        self._rounds[rows] = 0

    def record(self, slates: Ints, clicks: Floats) -> None:
        """Take in a slate for each user, and its clicks."""
        n_examined = np.array([self._task.examined(row) for row in clicks])
        users, positions = np.nonzero(np.arange(slates.shape[1]) < n_examined[:, None])
        items = slates[users, positions]
        is_new = self._outcomes[users, items] == _NOT_SHOWN
        self._outcomes[users[is_new], items[is_new]] = _NOT_CLICKED
        users, positions = np.nonzero(clicks)
        self._outcomes[users, slates[users, positions]] = _CLICKED
        self._rounds += 1

    def record_one(self, slate: Ints, clicks: Floats) -> None:
        self.record(slate[None], clicks[None])

    def added_to(self, observation: Observation, rows: int | slice = 0) -> Observation:
        """Return an observation, or a batch of them, with new arrays for the history."""
        gone = self._rounds[rows] / self._task.rounds  # logged slates can outnumber the rounds
        return {**observation, "history": self._outcomes[rows].copy(), "round": gone.clip(max=1)}


def history_space(task: SlateTask, space: Any) -> spaces.Dict:
    added: dict[str, spaces.Space[Any]] = {
        "history": spaces.Box(_NOT_CLICKED, _CLICKED, (task.n_items,), np.float32),
        "round": spaces.Box(0.0, 1.0, (1,), np.float64),
    }
    return spaces.Dict({**space.spaces, **added})


def _checked_task(
    wrapper: object, task: object, actions: Any, observations: Any, order: str
) -> SlateTask:
    name = type(wrapper).__name__
    if not isinstance(task, SlateTask):
        raise InputError(f"{name} needs a slate environment, such as subenv/SlateReplay-v0")
    if actions != task.action_space:
        raise InputError(
            f"{name} has to see the slates, but the actions here are {actions}. Put it inside the "
            f"wrapper that changes them: {order}"
        )
    if not isinstance(observations, spaces.Dict) or "clicks" not in observations.spaces:
        raise InputError(
            f'{name} has to see the observation\'s "clicks". Put it inside the wrapper that '
            "flattens or filters the observation"
        )
    if any(key in observations.spaces for key in HISTORY_KEYS):
        raise InputError(f"this environment's observation has the history already: drop {name}")
    return task
