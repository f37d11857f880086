"""Designs as columns, and as CSV."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from .files import csv_text


def variables_of(X: Any) -> dict[str, list[Any]]:
    """Return a column for each variable: by its name, or as x1, x2 and so on."""
    if len(X) and isinstance(X[0], Mapping):
        return {str(name): [_value(x[name]) for x in X] for name in X[0]}
    columns = numbered("x", X)
    if np.asarray(X).dtype == object:
        return {name: list(map(_value, column)) for name, column in columns.items()}
    return columns


def numbered(letter: str, values: Any) -> dict[str, list[Any]]:
    """Return the columns of an array, named by a letter and a number from 1."""
    columns = (
        np.reshape(values, (len(values), np.size(values) // len(values))).T if len(values) else ()
    )
    return {f"{letter}{k + 1}": column.tolist() for k, column in enumerate(columns)}


def columns_csv(*groups: Mapping[str, list[Any]]) -> str:
    """Return groups of columns side by side."""
    header = [name for group in groups for name in group]
    columns = [column for group in groups for column in group.values()]
    return csv_text([header, *zip(*columns, strict=True)])


def _value(value: Any) -> Any:
    value = value.item() if isinstance(value, np.generic) else value
    return value if isinstance(value, bool | int | float | str | None) else str(value)
