"""Agents for interactive cover and twenty questions."""

__all__: list[str] = []
