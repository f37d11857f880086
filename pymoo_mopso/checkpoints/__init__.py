"""How an algorithm is pickled, and how older pickles are brought up to date."""

__all__: list[str] = []
