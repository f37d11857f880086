"""A problem in the user's words: named outputs, and what is wanted of them."""

__all__: list[str] = []
