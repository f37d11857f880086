"""One offline page with linked views, for choosing a design."""

__all__: list[str] = []
