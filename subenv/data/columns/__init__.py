"""A `Sheet` comes in. A `Catalogue` goes out, once each column is known for what it holds."""

__all__: list[str] = []
