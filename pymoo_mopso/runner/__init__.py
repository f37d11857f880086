"""One long run: its workers, and the journal of its evaluations. See docs/long-runs.md."""

__all__: list[str] = []
