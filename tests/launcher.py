"""Starts Python scripts as forks of one process that has already imported the large libraries.

It reads a JSON request from each line of its input, and answers with the script's exit code.
"""

import importlib
import json
import os
import runpy
import sys

PRELOADED = [
    *("matplotlib.pyplot", "pandas", "scipy.optimize", "scipy.stats"),
    *("pymoo.algorithms.moo.nsga2", "pymoo.optimize", "pymoo.problems", "pymoo_mopso"),
]


def serve():
    """Return the arguments of a script, but only in the child that is to run it."""
    for line in sys.stdin:
        request = json.loads(line)
        if (child := os.fork()) == 0:
            os.chdir(request["folder"])
            for descriptor, path in enumerate([os.devnull, *request["outputs"]]):
                os.dup2(os.open(path, os.O_RDWR), descriptor)
            return request["arguments"]
        print(os.waitstatus_to_exitcode(os.waitpid(child, 0)[1]), flush=True)
    sys.exit()


if __name__ == "__main__":
    for name in PRELOADED:
        importlib.import_module(name)
    arguments = serve()
    if arguments[0] == "-m":
        sys.argv, sys.path[0] = arguments[1:], os.getcwd()
        runpy.run_module(arguments[1], run_name="__main__", alter_sys=True)
    else:
        sys.argv, sys.path[0] = arguments, os.path.dirname(os.path.abspath(arguments[0]))
        runpy.run_path(arguments[0], run_name="__main__")
