"""Agents that shrink a catalogue. Each is also a plain function of a list of objectives."""

__all__: list[str] = []
