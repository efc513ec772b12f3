"""Agents for slates. Those of `crowd` and `shared` learn across people, and no others do."""

from .. import upgrades as upgrades

__all__: list[str] = []
