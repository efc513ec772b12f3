"""Records of runs come in, and are stored. Intervals and verdicts on claims go out."""

__all__: list[str] = []
