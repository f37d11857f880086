"""All that touches pymoo's Algorithm, Population, Evaluator and operators."""

__all__: list[str] = []
