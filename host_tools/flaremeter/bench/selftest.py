"""Stop a board, check it, keep a record, and see that it meters again."""

import datetime
import json
import os
import platform
import time
from collections import Counter
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from pathlib import Path

from flarefw import VERSION
from flaremeter.bench import board_checks
from flaremeter.bench.probe import Check, Probe, judge
from flaremeter.bench.terminal_checks import Technician
from flaremeter.deploy.device import RESTART_S, Console, Interpreter
from flaremeter.errors import DeviceError, InputError
from flaremeter.field.prompts import ask_yes

_FORMAT = 1
_HELD = (
    "Every input stays under maintenance for 30 minutes, and earns nothing; "
    "`flaremeter maintain --input INPUT --end` ends that sooner for one"
)


@dataclass(frozen=True)
class SelfTest:
    checks: list[Check]
    record: Path

    @property
    def passed(self) -> bool:
        return all(check.verdict != "FAIL" for check in self.checks)

    def __str__(self) -> str:
        count = Counter(check.verdict for check in self.checks)
        failed = ", ".join(check.name for check in self.checks if check.verdict == "FAIL")
        return (
            f"{f'FAIL: {failed}' if failed else 'PASS'}. {count['pass']} passed, "
            f"{count['FAIL']} failed and {count['skip']} skipped.\n"
            f"Send {self.record} with any bug report. It holds no key."
        )


def selftest(
    port: str | os.PathLike[str],
    record: str | os.PathLike[str] | None = None,
    *,
    prompts: bool = True,
    timeout_s: float = 30,
    ask: Callable[[str], str] = input,
    tell: Callable[[str], None] = print,
) -> SelfTest:
    """Check a deployed board through its USB port. Nothing is metered meanwhile.

    With `prompts`, a technician is taken through the site's terminals. Every figure goes into
    `record`, a JSON file that must not exist yet; by default it is named after the time.
    """
    began = datetime.datetime.now().astimezone()
    port, path = os.fspath(port), Path(record or f"selftest-{began:%Y%m%d-%H%M%S}.json")
    if path.exists() or not path.parent.is_dir():
        raise InputError(f"cannot make {path}: it exists, or its folder does not; name another")
    checks: list[Check] = []
    probe, holding, ending = None, False, "finished"

    def run(found: Iterable[Check]) -> None:
        for check in found:
            checks.append(check)
            tell(str(check))

    try:
        with Interpreter(port, timeout_s, soft_reset=False) as board:
            probe = Probe(board)
            tell(f"Controller {probe.facts['serial']}, a {probe.wiring['title']}, has stopped.")
            for group in board_checks.ALL:
                run(group(probe))
            if prompts and ask_yes(ask, "Check each terminal? You need a 4-20 mA source. [y/n] "):
                holding = True
                run(Technician(probe, ask, tell).checks())
                holding = False
            else:
                run([Check("terminals", "skip", "not checked")])
        run([_restart(port, timeout_s)])
    except (DeviceError, EOFError, KeyboardInterrupt) as error:
        if probe is None:
            raise
        cause = error if isinstance(error, DeviceError) else "it got no answer to a question"
        ending = f"the selftest was broken off: {cause}{f'. {_HELD}' if holding else ''}"
        raise DeviceError(f"{ending}. What it found is in {path}") from error
    finally:
        if probe:
            report = {
                "format": _FORMAT,
                "time": began.isoformat(timespec="seconds"),
                "host": f"flaremeter {VERSION} on {platform.platform()}",
                "ending": ending,
                "checks": [check._asdict() for check in checks],
                "measured": probe.measured,
            }
            path.write_text(json.dumps(report, indent=1) + "\n", encoding="utf-8", newline="\n")
    return SelfTest(checks, path)


def _restart(port: str, timeout_s: float) -> Check:
    time.sleep(RESTART_S)
    with Console(port, timeout_s) as console:
        status = console.ask("#status", lambda status: status["samples"] > 0)
    found = "it is metering again" if status else console.last_error or "no answer"
    mend = "Its port's name may have changed. See that its light blinks, or cycle its power."
    return judge("restart", status is not None, found, mend)
