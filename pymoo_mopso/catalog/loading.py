"""Names with arguments, and objects from the user's files, as the command line writes them."""

import ast
import re
import sys
from pathlib import Path
from types import ModuleType
from typing import Any, NamedTuple

from ..core.user_code import describe

_neighbours: set[str] = set()  # Modules that users' files have imported from their own folders.


class Spec(NamedTuple):
    """`name`, `name:a=1,b=2`, `file.py:Name` or `file.py:Name:a=1`, taken apart."""

    file: Path | None
    name: str
    arguments: dict[str, Any]


def parse(text: str, kind: str, example: str) -> Spec:
    """Read the name of a problem or an algorithm. A bare word as a value is text."""
    file, rest = None, text
    if found := re.fullmatch(r"(.*?\.py)(?::(.*))?", text, re.IGNORECASE | re.DOTALL):
        file, rest = Path(found[1]), found[2]
        if not rest:
            raise ValueError(f"name the {kind} in the file, as in {file}:My{kind.title()}")
    name, _, listed = rest.partition(":")
    try:
        call: Any = ast.parse(f"f({listed})", mode="eval").body
        if call.args or not all(each.arg for each in call.keywords):
            raise SyntaxError
        arguments = {
            each.arg: each.value.id
            if isinstance(each.value, ast.Name)
            else ast.literal_eval(each.value)
            for each in call.keywords
        }
    except (ValueError, SyntaxError, AttributeError):
        raise ValueError(f"cannot read {text!r}; write it like {name}:{example}") from None
    return Spec(file, name, arguments)


def from_file(path: Path, name: str, build: Any) -> Any:
    """Run a file afresh, with its neighbours, and return `build` of its object of that name."""
    if not path.is_file():
        raise ValueError(f"there is no file {path}")
    folder, key = path.resolve().parent, f"_problem_file_{path.stem}"
    for stale in [each for each in _neighbours if _lies_in(sys.modules.get(each), folder)]:
        del sys.modules[stale]
    module = sys.modules[key] = ModuleType(key)
    module.__file__, before = str(path.resolve()), set(sys.modules)
    if str(folder) not in sys.path:
        sys.path.append(str(folder))
    try:
        exec(compile(path.read_bytes(), module.__file__, "exec"), vars(module))
        return build(getattr(module, name, None))
    except Exception as error:
        raise ValueError(f"cannot load {name} from {path}: {describe(error)}") from error
    finally:
        # Workers cannot import the module. Unlisted, its classes travel to them by value.
        del sys.modules[key]
        _neighbours.update(n for n in set(sys.modules) - before if _lies_in(sys.modules[n], folder))


def _lies_in(module: Any, folder: Path) -> bool:
    return Path(getattr(module, "__file__", None) or "/").parent == folder
