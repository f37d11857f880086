"""The `pymoo-mopso` command."""

import sys
import traceback
import warnings
from collections.abc import Sequence
from typing import Any

from ..core.user_code import describe, place_of
from ..output.table import one_line
from .arguments import parser

__all__ = ["main"]


def main(argv: Sequence[str] | None = None) -> int:
    """Run a command and return its exit status."""
    arguments = parser().parse_args(argv)
    with warnings.catch_warnings():
        warnings.showwarning = _show_warning
        try:
            arguments.command(arguments)
        except KeyboardInterrupt:
            resumes = "out" in arguments or getattr(arguments, "journal", None)
            _say("interrupted; the same command resumes" if resumes else "interrupted")
            return 130
        except Exception as error:  # The user's own problem may raise anything.
            if arguments.traceback:
                traceback.print_exc()
            ours = type(error) in (ValueError, ImportError, RuntimeError) and not place_of(error)
            _say(f"error: {error if ours else describe(error)}")
            return 1
    return 0


def _show_warning(message: Warning | str, *args: Any, **kwargs: Any) -> None:
    _say(f"warning: {message}")


def _say(text: str) -> None:
    print(f"pymoo-mopso: {one_line(text)}", file=sys.stderr)
