"""The snippets of the manual, and how a reader runs them."""

import functools
import json
import os
import re
import shlex
import subprocess
import sys
import tempfile
from pathlib import Path

ROOT = Path(__file__).parents[1]
PAGES = sorted([*ROOT.glob("*.md"), *ROOT.glob("docs/**/*.md")])
ENVIRONMENT = {"MPLBACKEND": "Agg", "PYTHONUTF8": "1"}
SETUP = re.compile(r"python3 -m venv |(\.venv/bin/)?(pip|pytest|sphinx-build) |\.ci/run")


def snippets_in(page):
    """Return the language and the text of each fenced block, but for Sphinx's directives."""
    blocks = re.findall(r"^ *```(.*)\n((?s:.*?))^ *```$", page.read_text("utf-8"), re.MULTILINE)
    return [(language, text) for language, text in blocks if not language.startswith("{")]


def commands_in(text):
    """Return the commands of a shell snippet, but for those that install or run the checks."""
    commands = (each.strip() for each in re.split(r"&&|\n", text.replace("\\\n", "")))
    return [shlex.split(each, comments=True) for each in commands if each and not SETUP.match(each)]


def follow(page, folder):
    """Run a page's snippets in order, each in a new process; return all that they print."""
    printed, run = "", output_of if page.name == "README.md" else quick_output_of
    for language, text in snippets_in(page):
        if language == "python":
            named = re.match(r"# (\w+\.py)\n", text)
            script = folder / (named[1] if named else "snippet.py")
            script.write_text(text, "utf-8")
            printed += run([sys.executable, script], folder)
        elif language == "sh":
            for program, *arguments in commands_in(text):
                assert Path(program).name == "pymoo-mopso", f"nothing runs {program}"
                printed += run([sys.executable, "-m", "pymoo_mopso", *arguments], folder)
        else:
            assert language == "text", f"nothing runs a snippet in {language!r}"
    return printed


def output_of(command, folder):
    done = subprocess.run(
        command, cwd=folder, env=os.environ | ENVIRONMENT, capture_output=True, encoding="utf-8"
    )
    assert done.returncode == 0, f"{command}\n{done.stderr}"
    return done.stdout


@functools.cache
def launcher():
    command = [sys.executable, Path(__file__).with_name("launcher.py")]
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    return subprocess.Popen(command, env=os.environ | ENVIRONMENT, text=True, **pipes)


def quick_output_of(command, folder):
    """Do as `output_of` for a Python command, without the time to import the large libraries."""
    with tempfile.NamedTemporaryFile() as out, tempfile.NamedTemporaryFile() as errors:
        request = {"arguments": command[1:], "folder": folder, "outputs": [out.name, errors.name]}
        try:
            print(json.dumps(request, default=str), file=launcher().stdin, flush=True)
            exit_code = int(launcher().stdout.readline())
        except BaseException:  # After a timeout, it would give this answer to the next test.
            launcher.cache_clear()
            raise
        assert exit_code == 0, f"{command}\n{errors.read().decode()}"
        return out.read().decode()
