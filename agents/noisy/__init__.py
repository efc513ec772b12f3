"""Agents that choose a set from noisy answers."""

from .. import upgrades as upgrades

__all__: list[str] = []
