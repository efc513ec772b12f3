"""People who are fitted to a log of showings."""

__all__: list[str] = []
