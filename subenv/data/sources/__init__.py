"""A data set that is known by name comes in, or a seed. A `Catalogue`, or pictures, go out."""

__all__: list[str] = []
