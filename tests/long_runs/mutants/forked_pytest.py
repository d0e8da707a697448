"""Runs pytest on a copy of the checkout, in a fork that has the libraries loaded already."""

import importlib
import multiprocessing
import os
import resource
import sys

import pytest

_LIBRARIES = ("numpy", "jinja2", "openpyxl", "xlsxwriter", "pyarrow", "rich.console", "hypothesis")
_MOST_MEMORY_BYTES = 4 << 30  # a mutant may ask for an array of any size
_OPTIONS = [
    "-x",
    "-q",
    "--tb=line",
    "--assert=plain",
    "--disable-plugin-autoload",
    "-p",
    "no:cacheprovider",
]


def load_libraries():
    os.environ["OPENBLAS_NUM_THREADS"] = "1"
    for name in _LIBRARIES:
        importlib.import_module(name)


def passes(work, copy, most_processor_s):
    """Whether `work()` returns true in time. It imports the copy's code, and not the checkout's."""

    def in_fork():
        folders = [str(copy / name) for name in ("host_tools", "firmware", "tests")]
        sys.path[:0] = folders
        os.environ["PYTHONPATH"] = os.pathsep.join(folders)  # for the commands that tests run
        os.chdir(copy)
        # Processor time, so that a busy machine kills no mutant.
        resource.setrlimit(resource.RLIMIT_CPU, (most_processor_s, most_processor_s))
        resource.setrlimit(resource.RLIMIT_DATA, (_MOST_MEMORY_BYTES, _MOST_MEMORY_BYTES))
        with (copy / "pytest.log").open("w") as log:
            os.dup2(log.fileno(), 1)
            os.dup2(log.fileno(), 2)
        sys.exit(0 if work() else 1)

    sys.stdout.flush()
    process = multiprocessing.get_context("fork").Process(target=in_fork)
    process.start()
    process.join()
    return process.exitcode == 0


def run_pytest(arguments, plugins=()):
    """Whether all of them pass. It stops at the first that fails."""
    return pytest.main([*_OPTIONS, "--basetemp=temporary", *arguments], list(plugins)) == 0
