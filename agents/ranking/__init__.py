"""Agents for online ranking."""

from .. import upgrades as upgrades

__all__: list[str] = []
