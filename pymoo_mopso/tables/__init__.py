"""Users' tables of old results, from a file or from pandas, read against a problem."""

__all__: list[str] = []
