"""Reading the digests of the user's code that releases up to 0.3.0 stored. Nothing writes them.

Both kinds depend on the Python that made them, which was not recorded. Those among the settings,
under `<code>`, hash `ast.unparse`, so each spelling that a Python has had is tried. Those of a
journal hash bytecode, and count only if they seem to come from this Python.
"""

import ast
import inspect
import linecache
import re
import textwrap
from collections import defaultdict
from collections.abc import Mapping
from functools import partial
from typing import Any, NamedTuple

from pymoo.core.algorithm import Algorithm
from pymoo.core.problem import Problem
from pymoo.core.termination import Termination

from ..storage.code_digests import digest_of_all
from ..storage.fingerprint import Fingerprint
from ..storage.reach import Reach, full_name
from ..storage.settings import CODE, DIGEST, Settings, digest, is_library, settings_of
from ..storage.source_files import bytecode_of, names_in


class _Spelling(NamedTuple):
    brackets_targets: bool  # `(a, b) = c` and `lambda : 1`, on Python 3.10.
    repeats_quotes: bool  # `f'{x['a']}'`, on early releases of 3.12 and 3.13.


_SPELLINGS = (None, _Spelling(False, False), _Spelling(True, False), _Spelling(False, True))


def stored_fingerprint(stored: Mapping[str, Any], value: Any) -> Fingerprint:
    """Return the fingerprint in a journal or a study. Old digests are compared with `value` now."""
    fingerprint = Fingerprint.from_data(stored)
    if stored.get("source") is not None:
        return fingerprint
    states, owners = zip(*(_checked_settings(s, value) for s in fingerprint.settings), strict=True)
    has_source = any(path.endswith(CODE) for path in stored["settings"])
    first, last = (
        _changed_in_journal(stored[key], value, has_source) if key in stored else []
        for key in ("code", "code_at_end")
    )
    return Fingerprint(states, (), {}, sorted(set(first).intersection(last)) or owners[0])


def _checked_settings(stored: Settings, value: Any) -> tuple[Settings, list[str]]:
    """Return old settings as today's are, and the attributes whose code has changed since."""
    digests = {path for path in stored if path.endswith((CODE, DIGEST))}  # A list's may hold code.
    differing = digests
    for spelling in _SPELLINGS:
        now = settings_of(value, partial(_code, spelling=spelling)) if differing else {}
        differing = {path for path in differing if now.get(path, stored[path]) != stored[path]}
    kept = {
        path: text
        for path, text in stored.items()
        if path not in digests or (path in differing and path.endswith(DIGEST))
    }
    owners = (path.removesuffix(CODE).rstrip(".") for path in differing if path.endswith(CODE))
    return kept, [owner or "it" for owner in owners]


def _changed_in_journal(stored: Mapping[str, str], problem: Any, has_source: bool) -> list[str]:
    """Return the names whose digests differ from a journal's `code`.

    If no function is as it was, this may be another Python. Then the functions are left to the
    settings' digests, if the journal `has_source` there.
    """
    reach, functions, others = Reach(problem), defaultdict(set), defaultdict(set)
    for each in reach.functions:
        functions[full_name(each.__module__, each.__qualname__)].add(bytecode_of(each.__code__))
    for number in reach.numbers:
        others[number.full_name].add(repr(number.value))
    for path in reach.late_imports():
        others[path.name].add(digest(repr(path.read_bytes()).encode()))
    now = {name: digest_of_all(texts) for name, texts in (functions | others).items()}
    is_this_python = any(stored.get(name) == now[name] for name in functions)
    compared = now if is_this_python or not has_source else others
    return [name for name in compared if stored.get(name, now[name]) != now[name]]


def _code(value: Any, spelling: _Spelling | None) -> str:
    if inspect.isfunction(value):
        functions = [] if is_library(value) else [value]
    elif callable(value) or isinstance(value, Problem | Algorithm | Termination):
        classes = [cls for cls in type(value).__mro__ if not is_library(cls)]
        functions = [
            each for cls in classes for each in vars(cls).values() if inspect.isfunction(each)
        ]
    else:
        return ""
    sources = sorted({_spelt(node, spelling) for each in functions for node in _sources(each)})
    return digest("\n".join(sources).encode()) if sources else ""


def _sources(function: Any) -> list[ast.AST]:
    """Return a function's code, and the top-level definitions in its file that it uses."""
    try:
        linecache.checkcache(function.__code__.co_filename)
        module = ast.parse("".join(linecache.getlines(function.__code__.co_filename)))
        found: list[ast.AST] = [ast.parse(textwrap.dedent(inspect.getsource(function)))]
    except (OSError, SyntaxError):  # Typed at a prompt, or a lambda amid other code.
        return []
    definitions: dict[str, ast.AST] = {}
    for node in module.body:
        if isinstance(node, ast.FunctionDef | ast.ClassDef):
            definitions[node.name] = node
        elif isinstance(node, ast.Assign):
            definitions.update({name: node for each in node.targets for name in names_in(each)})
    if function.__name__ == "<lambda>":  # Its source is the whole line.
        found = [node for node in ast.walk(found[0]) if isinstance(node, ast.Lambda)]
    elif owner := definitions.pop(function.__qualname__.rpartition(".")[0], None):
        found.append(owner)
    for current in found:
        found += [definitions.pop(name) for name in names_in(current) if name in definitions]
    return found


def _spelt(tree: ast.AST, spelling: _Spelling | None) -> str:
    """Return what `ast.unparse` gives on a Python with that spelling; without one, on this."""
    try:
        text = ast.unparse(tree)
        if spelling is None:
            return text
        text = ast.unparse(_Respeller(spelling).visit(ast.parse(text)))
    except (SyntaxError, ValueError):  # Before 3.12, some f-strings cannot be written back.
        return ""
    return re.sub(r"\blambda ?:", "lambda :" if spelling.brackets_targets else "lambda:", text)


class _Respeller(ast.NodeTransformer):
    """Replaces what is spelt differently by a name that holds the wanted text."""

    def __init__(self, spelling: _Spelling) -> None:
        self._spelling = spelling

    def visit_Assign(self, node: ast.Assign) -> ast.AST:
        node.targets = list(map(self._target, node.targets))
        return self.generic_visit(node)

    def visit_For(self, node: Any) -> ast.AST:
        node.target = self._target(node.target)
        return self.generic_visit(node)

    visit_comprehension = visit_For

    def visit_FormattedValue(self, node: ast.FormattedValue) -> ast.AST:
        node.value = self.visit(node.value)  # Its format is an f-string without quotes.
        return node

    def visit_JoinedStr(self, node: ast.JoinedStr) -> ast.AST:
        text = ast.unparse(self.generic_visit(node))
        plain = "".join(str(each.value) for each in node.values if isinstance(each, ast.Constant))
        if {"'", '"'} & set(plain) or '"' in text[2:-1]:
            return node
        quote = "'" if self._spelling.repeats_quotes or "'" not in text[2:-1] else '"'
        return ast.Name(f"f{quote}{text[2:-1]}{quote}", ast.Load())

    def _target(self, node: ast.expr) -> ast.expr:
        if not isinstance(node, ast.Tuple) or not node.elts:
            return node
        text = ast.unparse(node)
        return ast.Name(text if self._spelling.brackets_targets else text[1:-1], ast.Store())
