"""The Gymnasium contract, written once for every family."""

from abc import ABC, abstractmethod
from collections.abc import Iterable
from itertools import repeat
from typing import Any, Self

import gymnasium as gym
import numpy as np

from .._utils import checks as check
from .._utils.errors import InputError
from .._utils.jit import kernel
from .._utils.pickling import Restorable
from .._utils.text import printable
from .._utils.types import Bools, Floats, Info, Ints, Observation
from .metrics import Curve, Exhibit, Metric
from .task import Task

_INT64 = np.dtype(np.int64)
Step = tuple[Observation, float, bool, bool, Info]


class Environment(gym.Env[Observation, Any], Restorable, ABC):
    """The base of every environment. It checks actions and the order of calls.

    A family writes `_begin`, `_play` and its scoring.

    Attributes:
        task: what an agent may know.
        oracle: a live view of the truth, for scoring and for baselines marked as knowing it.
        source: where the data comes from, with its credit. Synthetic data says that it is.

    Args:
        render_mode: "ansi" describes the last step by item name, and "rgb_array" draws that text.
    """

    metadata = {"render_modes": ["ansi", "rgb_array"], "render_fps": 4}  # noqa: RUF012
    metrics: tuple[Metric, ...]
    curves: tuple[Curve, ...]
    oracle: Any
    reset_options: tuple[str, ...] = ()
    everybody_option = "user"
    """The reset option by which episodes="everybody" meets each of `count_users`."""
    scores_in_info: tuple[str, ...] = ()
    """The keys of `info` that are computed from the truth, and are no feedback."""

    def __new__(cls, *arguments: Any, **options: Any) -> Self:
        if "autoreset_mode" in options:  # make_vec hands its keywords on to each member
            raise InputError(
                "autoreset_mode is for a vector environment. With a vectorization_mode, give "
                'make_vec vector_kwargs={"autoreset_mode": ...}'
            )
        return super().__new__(cls)

    def __init__(self, task: Task, source: str, render_mode: str | None) -> None:
        self.task = task
        self.source = source
        self.action_space = task.action_space
        self.observation_space = task.observation_space
        self.metadata = dict(self.metadata)  # a vector environment may write to it
        if render_mode is not None:
            modes = Environment.metadata["render_modes"]
            self.render_mode = check.one_of("render_mode", render_mode, modes)
        self._running = False

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Observation, Info]:
        for name in options or {}:
            check.one_of("reset option", name, self.reset_options)
        super().reset(seed=None if seed is None else check.integer("seed", seed, 0))
        observation = self._begin(**(options or {}))
        self._running = True
        return observation, {}

    def step(self, action: Any) -> Step:
        if not self._running:
            raise gym.error.ResetNeeded("no episode is running: call reset() first")
        step = self._play(checked_action(self.action_space, action))
        self._running = not (step[2] or step[3])
        return step

    def render(self) -> Any:
        if self.render_mode is None:
            return None
        text = printable(f"{self.source}\n{self.picture()}")
        return text if self.render_mode == "ansi" else _frame(text)

    @abstractmethod
    def _begin(self) -> Observation:
        """Start an episode. Takes the `reset_options` as keywords."""

    @abstractmethod
    def _play(self, action: Any) -> Step:
        """Take an action that is known to be in the space."""

    @abstractmethod
    def picture(self) -> str:
        """Describe the last step, by item name."""

    @abstractmethod
    def series(self) -> dict[str, Floats]:
        """Return this episode's record, which `metrics` and `curves` read."""

    @abstractmethod
    def exhibits(self) -> list[Exhibit]:
        """Return what the agent chose in this episode, by name."""

    def uncertainty_source(self) -> str:
        """Return what intervals must allow for, if anything. The oracle then has a `user_id`."""
        return ""

    def meets_known_users(self) -> bool:
        """Tell whether the task holds the likes of the very users who are simulated."""
        return False

    def training_remarks(self) -> list[str]:
        """Return where a policy that is evaluated here must not have been trained, if anywhere."""
        return []

    def key_details(self) -> list[str]:
        """Return checksums of what it takes from its data that the data's checksum leaves out."""
        return []

    def count_users(self) -> int:
        """Return how many users there are to meet, by `reset(options={"user": i})`."""
        raise InputError(
            'episodes = "everybody" is for SlateReplay-v0, SlateClicks-v0, SlateSessions-v0, '
            "Conversation-v0 and TwentyQuestions-v0, with no user chosen. Here, give a number"
        )

    def choices(self) -> list[int]:
        """Return the last list of this episode, or its set, if it ends with one."""
        return []

    def choices_by_context(self) -> dict[str, list[int]]:
        """Return the last list for each context that came up in this episode, by its name."""
        return {}

    def remarks(self) -> list[str]:
        """Return what a reader of this episode's scores must know, such as that it was cut off."""
        return []


class MaskedEnvironment(Environment):
    """An environment whose action is one item."""

    def action_masks(self) -> Bools:
        """Mark the items that have not been played, as MaskablePPO asks."""
        return self._allowed()

    @abstractmethod
    def _allowed(self) -> Bools:
        """Return a new array."""


def _frame(text: str) -> Any:
    """Draw as much of a text as fits a video's frame."""
    from importlib.resources import files

    from PIL import Image, ImageDraw, ImageFont

    font = ImageFont.truetype(
        str(files("matplotlib") / "mpl-data/fonts/ttf/DejaVuSansMono.ttf"), 13
    )
    image = Image.new("RGB", (720, 400), "white")
    lines = [line[:90] for line in text.splitlines()[:24]]
    ImageDraw.Draw(image).multiline_text((8, 8), "\n".join(lines), "black", font)
    return np.array(image)


def checked_action(space: Any, action: Any) -> Any:
    """Return a private copy of an action: an int or an array of int64."""
    is_usual = type(action) is np.ndarray and action.dtype is _INT64 and action.ndim
    if is_usual and action.shape == space.shape:
        values = action.copy()
        if _are_below(values, space.nvec):
            return values
    try:
        values = np.array(action, order="C")
    except ValueError:
        values = np.array(None)
    if values.shape == space.shape and values.dtype.kind in "iu":
        if not values.ndim and 0 <= int(values) < space.n:
            return int(values)
        values = values.astype(np.int64, copy=False)
        if values.ndim and _are_below(values, space.nvec):
            return values
    raise InputError(
        f"the action {check.short_repr(action)} is outside the action space: "
        f"it must be {_in_words(space)}"
    )


@kernel
def _are_below(values: Ints, limits: Ints) -> bool:
    valid = True
    flat = values.ravel()
    flat_limits = limits.ravel()
    for index in range(np.uint64(len(flat))):  # unsigned, a negative value is too great
        valid &= bool(np.uint64(flat[index]) < np.uint64(flat_limits[index]))
    return valid


def draw_user(rng: np.random.Generator, chosen: int | None, n_users: int) -> int:
    if chosen is None:
        return int(rng.integers(n_users))
    return check.integer("user", chosen, 0, n_users - 1)


def episode_options(env: Environment, episodes: int | str, seed: int | None) -> Iterable[Any]:
    """Return the reset options of each episode. "everybody" is each user once, in some order."""
    if episodes != "everybody":
        return repeat(None, int(episodes))
    order = np.random.default_rng(seed).spawn(1)[0].permutation(env.count_users())
    return [{env.everybody_option: user} for user in order.tolist()]


def refuse_unused(when: str, **options: object) -> None:
    """Refuse the options that were given but would have no effect."""
    for name, value in options.items():
        if value is not None:
            raise InputError(f"{name} has no use {when}: leave it out")


def list_length(k: object, default: int, n_items: int) -> int:
    """Return how many items one user gets."""
    length = min(default, n_items) if k is None else check.integer("k", k)
    if length > n_items:
        raise InputError(f"k is {length}, but there are only {n_items} items. Use k <= {n_items}")
    return length


def _in_words(space: Any) -> str:
    if not space.shape:
        return f"a whole number from 0 to {space.n - 1}"
    if len(space.shape) > 1:
        return f"whole numbers of shape {space.shape}, from 0 to {space.nvec.max() - 1}"
    if len(set(space.nvec)) == 1:
        return f"a list of {len(space.nvec)} whole numbers from 0 to {space.nvec[0] - 1}"
    return f"a list of whole numbers below {space.nvec.tolist()}"
