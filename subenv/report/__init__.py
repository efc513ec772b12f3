"""Finished runs come in. Tables, words, plots and pages go out."""

__all__: list[str] = []
