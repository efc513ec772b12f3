"""Bytes come in, packed or encoded in any way. A `Sheet` goes out: named columns of text."""

__all__: list[str] = []
