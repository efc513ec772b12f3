"""The crowdsourced summary of Singla et al. (2016), with real people."""

__all__: list[str] = []
