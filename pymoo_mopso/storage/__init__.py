"""What journals and study folders share: locks, JSON, and the check of a stored problem."""

__all__: list[str] = []
