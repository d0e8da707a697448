"""Which lines each test runs, and how long it takes. Kept until the test or the code changes."""

import hashlib
import json
import os
import time
from collections import defaultdict
from typing import NamedTuple

import coverage
import platformdirs
import pytest

from long_runs.mutants.forked_pytest import passes, run_pytest
from long_runs.mutants.sampling import PACKAGES, source_files

FOLDERS = (*PACKAGES, "reports", "imports")  # of the tests that are tried
_CACHE = platformdirs.user_cache_path("flaremeter") / "mutants"
_MOST_FILE_S = 900


class Traced(NamedTuple):
    name: str  # pytest's
    processor_s: float
    lines: dict[str, list[int]]  # by source file
    passes: bool


class _Tracer:
    """A plugin for pytest."""

    def __init__(self, copy):
        self._copy, self._seconds, self._failed = copy, {}, set()
        files = [str(path) for path in source_files(copy)]
        self.coverage = coverage.Coverage(data_file=None, include=files, config_file=False)

    @pytest.hookimpl(wrapper=True)
    def pytest_runtest_protocol(self, item):
        self.coverage.switch_context(item.nodeid)
        start_s = _processor_s()
        result = yield
        self._seconds[item.nodeid] = _processor_s() - start_s
        return result

    def pytest_runtest_logreport(self, report):
        if report.failed:
            self._failed.add(report.nodeid)

    def tests(self):
        data, lines = self.coverage.get_data(), defaultdict(lambda: defaultdict(list))
        for path in source_files(self._copy):
            for line, names in data.contexts_by_lineno(str(path)).items():
                for name in names:
                    lines[name][path.relative_to(self._copy).as_posix()].append(line)
        return [
            Traced(name, seconds, lines[name], name not in self._failed)
            for name, seconds in self._seconds.items()
        ]


def _processor_s():
    """With that of the programs that a test runs."""
    times = os.times()
    return time.process_time() + times.children_user + times.children_system


def traced_tests(copy):
    """Fastest first."""
    code = hashlib.sha256()
    for path in sorted([*source_files(copy), *copy.glob("tests/support/**/*.py")]):
        code.update(path.read_bytes())
    _CACHE.mkdir(parents=True, exist_ok=True)
    tests = []
    for folder in FOLDERS:
        for path in sorted((copy / "tests" / folder).glob("test_*.py")):
            kept = _CACHE / f"{hashlib.sha256(code.digest() + path.read_bytes()).hexdigest()}.json"
            if not kept.exists():
                _trace(copy, path.relative_to(copy), kept)
            tests += [Traced(*test) for test in json.loads(kept.read_text())]
    for test in tests:
        if not test.passes:
            print(f"Left out, as it fails with no mutant: {test.name}")
    return sorted((test for test in tests if test.passes), key=lambda test: test.processor_s)


def _trace(copy, test_file, kept):
    def work():
        # What runs on import is no test's own, and the first test is not to be timed with it.
        for path in source_files(copy):
            parts = path.relative_to(copy / "host_tools").with_suffix("").parts
            __import__(".".join(parts).removesuffix(".__init__"))
        tracer = _Tracer(copy)
        with tracer.coverage.collect():
            run_pytest(["--maxfail=0", str(test_file)], [tracer])
        if tests := tracer.tests():
            kept.write_text(json.dumps(tests))
        return bool(tests)

    print(f"Tracing {test_file}")
    if not passes(work, copy, _MOST_FILE_S):
        log = (copy / "pytest.log").read_text()
        raise SystemExit(f"{log}\n{test_file} could not be run. Mend that first.")


def covering(mutant, tests):
    """The tests that run its statement. For a constant, those that run anything in its file.

    Those of its own package come first, as most others run the line without looking at its result.
    """
    found = [test for test in tests if mutant.file in test.lines]
    if mutant.in_function:
        statement = set(mutant.statement_lines)
        found = [test for test in found if not statement.isdisjoint(test.lines[mutant.file])]
    elif not found:
        found = tests
    return sorted(found, key=lambda test: not test.name.startswith(f"tests/{mutant.package}/"))
