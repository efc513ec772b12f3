"""The Python files that a scenario or an option names."""

__all__: list[str] = []
