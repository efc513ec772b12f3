"""Agents for slates. Each starts afresh with every user."""

__all__: list[str] = []
