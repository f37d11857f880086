"""A search that flies over cheap models of the problem. docs/surrogate.md has the method."""

__all__: list[str] = []
