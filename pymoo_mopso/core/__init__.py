"""What every other folder builds on: arrays, dominance, evaluated points and error messages."""

__all__: list[str] = []
