"""`make mutants`: how many small changes to the code that bears on tonnes do the tests notice?

Each change is made in a temporary copy of the checkout, and is tried against the tests that run
its line, until one fails: its own package's tests, fastest first, and then the others likewise.
"""

import argparse
import compileall
import os
import shutil
import sys
import tempfile
from pathlib import Path

from long_runs.mutants.forked_pytest import load_libraries, passes, run_pytest
from long_runs.mutants.lines_run import covering, traced_tests
from long_runs.mutants.sampling import every_mutant, sample

_ROOT = Path(__file__).parents[3]
_COPIED = ("host_tools", "firmware", "boards", "tests", "docs")
_TARGET_SHARE = 0.9
_FIRST_BATCH = 4  # tests. Most mutants die there, before the others' files need be collected


def read_options():
    parser = argparse.ArgumentParser(prog="make mutants", description=__doc__)
    parser.add_argument("--seed", type=int, default=os.environ.get("SEED", "1"))
    parser.add_argument("--count", type=int, default=os.environ.get("MUTANTS", "200"))
    parser.add_argument("--only", default="", help="mutate only the files with this in their path")
    text = "give each mutant only so many seconds of tests. The share killed is then a lower bound"
    parser.add_argument("--seconds", type=float, default=float("inf"), help=text)
    return parser.parse_args()


def copy_checkout(copy):
    for name in _COPIED:
        shutil.copytree(_ROOT / name, copy / name, ignore=shutil.ignore_patterns("__pycache__"))
    for name in ("pyproject.toml", "README.md"):
        shutil.copy(_ROOT / name, copy / name)
    compileall.compile_dir(copy, quiet=2)


def within(tests, most_s):
    """Those that fit into the time, in their order."""
    for test in tests:
        if test.processor_s <= most_s:
            most_s -= test.processor_s
            yield test


def survives(mutant, tests, copy):
    def work():
        names, size = [test.name for test in tests], _FIRST_BATCH
        while names:
            if not run_pytest(names[:size]):
                return False
            names, size = names[size:], 4 * size
        return True

    path = copy / mutant.file
    source = path.read_text(encoding="utf-8")
    write_source(path, mutant.applied_to(source))
    try:
        # A mutant that makes a loop endless is killed by this limit.
        return passes(work, copy, round(20 + 3 * sum(test.processor_s for test in tests)))
    finally:
        write_source(path, source)


def write_source(path, text):
    """Python would trust its old bytecode if the file had the same size and second."""
    path.write_text(text, encoding="utf-8")
    for bytecode in path.parent.glob(f"__pycache__/{path.stem}.*.pyc"):
        bytecode.unlink()


def main(copy):
    options = read_options()
    copy_checkout(copy)
    load_libraries()
    tests = traced_tests(copy)
    possible = [mutant for mutant in every_mutant(copy) if options.only in mutant.file]
    mutants = sample(possible, options.seed, options.count)
    if not mutants:
        raise SystemExit(f"No file with {options.only!r} in its path has code to mutate.")
    print(f"Trying {len(mutants)} of {len(possible):,} mutants, with {len(tests)} tests.")

    killed = 0
    for number, mutant in enumerate(mutants, 1):
        its_tests = covering(mutant, tests)
        tried = list(within(its_tests, options.seconds))
        if survives(mutant, tried, copy):
            print(f"\nMutant {number} survived {len(tried)} of its line's {len(its_tests)} tests:")
            print(mutant.diff((copy / mutant.file).read_text(encoding="utf-8")))
        else:
            killed += 1
    share = killed / len(mutants)
    print(f"\nSeed {options.seed}: {killed} of {len(mutants)} mutants were killed, {share:.1%}.")
    return share >= _TARGET_SHARE


if __name__ == "__main__":
    with tempfile.TemporaryDirectory(prefix="mutants-") as folder:
        sys.exit(0 if main(Path(folder).resolve()) else 1)
