"""What a journal or a study stores of an object, to name what has changed in it since."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from .code_digests import changed_code, code_of, listed, numbers_of
from .settings import Settings, first_difference, settings_of

# The attributes of a problem that a resumed run follows without doubting its earlier values.
_BOUNDS = ("xl", "xu", "vars")
_GOALS = ("minimize", "maximize", "limits", "units", "n_obj", "n_ieq_constr", "cheap")


class Difference(NamedTuple):
    """In words, a setting and some code that are seen to have changed; empty if none has."""

    setting: str
    code: str

    def __str__(self) -> str:
        return self.setting or self.code


@dataclass(frozen=True)
class Fingerprint:
    """The settings of a problem, an algorithm or a termination, and digests of the user's code.

    A run may change the first two by itself, so they can have several states, all equally valid.

    Attributes:
        settings: Each state of the object's attributes.
        numbers: Each state of the global numbers that its code uses, if those are to be compared.
        source: The digests of its code, by name.
        changed: Code that is already known to have changed.
    """

    settings: Sequence[Settings]
    numbers: Sequence[Mapping[str, str]]
    source: Mapping[str, str]
    changed: Sequence[str] = ()

    @staticmethod
    def data_of(value: Any) -> dict[str, Any]:
        """Return an object's fingerprint as JSON holds it."""
        return {"settings": settings_of(value), "source": code_of(value)}

    @staticmethod
    def from_data(data: Mapping[str, Any]) -> "Fingerprint":
        """Undo `data_of`. A journal adds the numbers, and the states at the end of its last run."""
        settings, numbers = (
            [data[key] for key in (name, f"{name}_at_end") if data.get(key)]
            for name in ("settings", "numbers")
        )
        return Fingerprint(settings, numbers, data.get("source") or {})

    def diff(
        self, value: Any, ignored: Collection[str] = (), harmless: Collection[str] = ()
    ) -> Difference:
        """Compare it with an object, apart from `ignored` attributes and `harmless` numbers."""
        today = settings_of(value).items()
        settings = {path: text for path, text in today if path.partition(".")[0] not in ignored}
        found = [first_difference(state, settings) or "" for state in self.settings]
        names = {*self.changed, *(changed_code(self.source, value) if self.source else ())}
        names |= self.changed_numbers(value).difference(harmless)
        code = f"the source code of {listed(names)} has changed" if names else ""
        return Difference(found[0] if found and all(found) else "", code)

    def changed_numbers(self, value: Any) -> set[str]:
        """Return the global numbers that are in none of their stored states."""
        today = numbers_of(value) if self.numbers else {}
        return {n for n, text in today.items() if all(s.get(n, text) != text for s in self.numbers)}


def followed_attributes(has_named_goals: bool) -> tuple[str, ...]:
    """Return the attributes of a problem that may change without a doubt about its values."""
    return _BOUNDS + _GOALS if has_named_goals else _BOUNDS
