"""Algorithms, problems and true fronts by name, as the command line and studies take them."""

__all__: list[str] = []
