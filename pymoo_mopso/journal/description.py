"""What a journal stores of its problem."""

import json
from typing import Any

import numpy as np
from pymoo.core.problem import Problem

from ..problem.schema import Schema
from ..storage.code_digests import numbers_of
from ..storage.fingerprint import Fingerprint
from ..storage.settings import settings_of
from .editions import Description


def description_of(schema: Schema) -> Description:
    """Describe a problem well enough to read its evaluations without it."""
    problem, data = schema.problem, schema.as_data()
    for variable in (each for each in data["variables"] if "options" in each):
        first: dict[str, Any] = {}
        for label, option in zip(
            variable["options"], schema.options[variable["name"]], strict=True
        ):
            twin = first.setdefault(json.dumps(label), option)
            if twin is not option and not np.array_equal(twin, option):
                raise ValueError(
                    f"a journal cannot tell the options of {variable['name']!r} apart: two are "
                    f"{label!r}. Give them a __repr__, or offer their names as the options"
                )
    data |= Fingerprint.data_of(problem) | {"numbers": numbers_of(problem)}
    at_end = {"settings_at_end": data["settings"], "numbers_at_end": data["numbers"]}
    return data | at_end | {"name": type(problem).__name__}


def description_at_end(problem: Problem) -> Description:
    """Describe what a run may change by itself: a problem's attributes and global numbers."""
    return {"settings_at_end": settings_of(problem), "numbers_at_end": numbers_of(problem)}
