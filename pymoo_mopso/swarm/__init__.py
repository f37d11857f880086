"""The search, on arrays: `propose(n)` and `absorb(points)`. It imports nothing from pymoo."""

__all__: list[str] = []
