"""Each kind of trouble that the collector reports: its test, its words and its advice."""

import enum
from collections.abc import Iterator
from dataclasses import dataclass

from flaremeter.errors import DeviceError, FlaremeterError
from flaremeter.field.panel import duration
from flaremeter.field.status import Status
from flaremeter.site import Site

_CLOCK_TOLERANCE_S = 60
_WRAP_NOTICE_S = 3 * 86400
_LEAST_UNBURNT_NM3 = 5
_SELF_CALIBRATION_S = 1800  # an analyser may do that daily, and nobody need hear of it
_LOCKED_S = 1800  # issuing a claim locks an archive, and nobody need hear of that either
_HEARTBEAT_FAILING_S = 600


class Level(enum.IntEnum):
    """How serious a trouble is."""

    OK = 0
    NOTICE = 1  # something wants doing, but gas is metered and its records are kept
    FAULT = 2  # the site is not watched, or its records are not kept
    SILENT = 3
    ALARM = 4


@dataclass(frozen=True)
class Trouble:
    code: str
    subject: str  # an input, a line, or nothing
    level: int  # a Level
    message: str  # what is wrong
    check: str  # what to do about it
    wait_s: float = 0  # how long it must last to be reported
    stage: int = 0  # it is reported again when this rises
    past: bool = False  # it is over when it is found, so it has no end to report

    @property
    def headline(self) -> str:
        return self.code.replace("_", " ") + (f" ({self.subject})" if self.subject else "")


def cause(error: Exception) -> str:
    if isinstance(error, FlaremeterError | OSError):
        return str(error).rstrip(".")
    return f"internal error: {error!r}"


def in_status(status: Status, site: Site) -> Iterator[Trouble]:
    for alarm in status["alarms"]:
        code, subject, message, check = map(alarm.get, ("code", "subject", "message", "check"))
        if code == "maintenance" and status["inputs"].get(subject, {}).get("calibrating"):
            yield Trouble("calibrating", subject, Level.NOTICE, message, check, _SELF_CALIBRATION_S)
        else:
            yield Trouble(code, subject, Level.ALARM, message, check)
    if abs(error_s := status["clock_error_s"]) > _CLOCK_TOLERANCE_S:
        way = "ahead of" if error_s > 0 else "behind"
        message = f"The controller's clock is {duration(abs(error_s))} {way} the collector's"
        check = "Check the collector's own clock, then run `flaremeter set-clock`."
        yield Trouble("clock_out", "", Level.NOTICE, message, check)
    for due in status["calibrations_due"]:
        late = due["days_left"] <= 0
        message = (
            f"The calibration of {due['input']} ({due['serial']}) "
            f"{'ran' if late else 'runs'} out on {due['due']}"
        )
        check = "Have it calibrated, and add the date to the site file. Overdue days earn less."
        yield Trouble("calibration_due", due["input"], Level.NOTICE, message, check, stage=late)
    differences = status["warnings"]
    if not site.answers_to(status["site"]):
        differences = [f'it calls itself "{status["site"]}"', *differences]
    if differences:
        message = f"The controller does not match the site file: {'; '.join(differences[:3])}"
        check = (
            "Check the port and the address. If they are right, deploy the site file or correct it."
        )
        yield Trouble("site_mismatch", "", Level.NOTICE, message, check)


def unburnt_nm3(status: Status) -> dict[str, float]:
    """Each flare's total of methane that was sent while it was not proved alight."""
    return {
        name: line["methane_nm3"] - line["methane_burnt_nm3"]
        for name, line in status["lines"].items()
        if line["kind"].endswith("flare")
    }


def missed_outages(before_nm3: dict[str, float], now_nm3: dict[str, float]) -> Iterator[Trouble]:
    """Flares that went out and were lit again between two polls, neither of which saw an alarm."""
    for name, total_nm3 in now_nm3.items():
        lost_nm3 = total_nm3 - before_nm3.get(name, total_nm3)
        if lost_nm3 >= _LEAST_UNBURNT_NM3:
            message = f"{name} was out for a time, and {lost_nm3:,.0f} Nm3 of methane went unburnt"
            check = "It is over. `flaremeter events` has the times."
            yield Trouble("flare_was_out", name, Level.NOTICE, message, check, past=True)


def logs_wrapping(keeps_s: float, unpulled_s: float) -> Iterator[Trouble]:
    left_s = keeps_s - unpulled_s
    if left_s < min(_WRAP_NOTICE_S, keeps_s / 2):
        when = (
            f"will be overwritten in {duration(left_s)}" if left_s > 0 else "are being overwritten"
        )
        message = f"Nothing was pulled for {duration(unpulled_s)}, and the oldest minutes {when}"
        check = "Repair the link or the archive, or run `flaremeter pull` at the skid."
        yield Trouble("logs_wrapping", "", Level.NOTICE, message, check, stage=left_s <= 0)


def records_lost(logs: list[str]) -> Trouble:
    message = (
        f"Part of the {' and '.join(logs)} log was overwritten or damaged before it was pulled"
    )
    check = "A report uses hour or day records instead, if any. `flaremeter verify` lists the gaps."
    return Trouble("records_lost", "", Level.NOTICE, message, check, past=True)


def silence(error: Exception, wait_s: float) -> Trouble:
    return Trouble(
        "silent", "", Level.SILENT, "The controller does not answer", _as_check(error), wait_s
    )


def broken_site_file(error: Exception) -> Trouble:
    message = "The site is not watched, because its site file cannot be used"
    return Trouble("site_file", "", Level.FAULT, message, _as_check(error))


def failed_pull(error: Exception, wait_s: float) -> Trouble:
    """A line that drops in mid-pull is given time, as a silent one is."""
    message = "New records cannot be pulled into the archive"
    if isinstance(error, DeviceError):
        return Trouble("pull_failed", "", Level.FAULT, message, _as_check(error), wait_s)
    check = f"{_as_check(error)} Check also that the archive's disk has room."
    return Trouble("pull_failed", "", Level.FAULT, message, check)


def failed_check(error: Exception) -> Trouble:
    message = "The archive fails its checks, and nothing more is added to it"
    return Trouble("archive_failed", "", Level.FAULT, message, _as_check(error))


def archive_gone(name: str) -> Trouble:
    message = (
        f"The archive {name} has gone, so a new one is started with what the controller still has"
    )
    check = "Put the latest copy of the archive in its place, and pulls will go on from its end."
    return Trouble("archive_gone", "", Level.NOTICE, message, check, past=True)


def archive_went_back(name: str, losses: str) -> Trouble:
    message = (
        f"The archive {name} has been replaced by an older or different copy. It lacks {losses}"
    )
    check = (
        "Put the latest copy back before you issue a claim, or days may be claimed twice. "
        "Records that the controller still has are pulled again."
    )
    return Trouble("archive_went_back", "", Level.NOTICE, message, check, past=True)


def archive_locked(name: str) -> Trouble:
    message = f"No records are pulled, because another program has locked the archive {name}"
    check = "Let that program finish, or close it. Alarms are still sent."
    return Trouble("archive_locked", "", Level.FAULT, message, check, _LOCKED_S)


def fleet_file_mistakes(name: str, mistakes: tuple[str, ...]) -> Trouble:
    message = f"Part of {name} cannot be used: {'; '.join(mistakes[:3]).rstrip('.')}"
    check = "Correct the file. The collector goes on with the rest, and needs no restart."
    # A further mistake is news too.
    return Trouble("fleet_file", "", Level.FAULT, message, check, stage=len(mistakes))


def destination_failing(name: str, reason: str) -> Trouble:
    message = f"Messages to {name} keep failing: {reason}"
    check = "Check that URL in the fleet file, and try it with `--test-message`."
    return Trouble("cannot_send", name, Level.FAULT, message, check)


def messages_given_up(name: str, titles: list[str]) -> Trouble:
    message = f"{name} takes other messages, but never took this: {'; '.join(titles[:3])}"
    check = "It will not be sent there again. Check that service's filters."
    return Trouble("message_not_delivered", name, Level.NOTICE, message, check, past=True)


def heartbeat_failing(reason: str) -> Trouble:
    message = f"The heartbeat cannot be sent: {reason}"
    check = "Check the `heartbeat` URL in the fleet file."
    return Trouble("heartbeat_failed", "", Level.NOTICE, message, check, _HEARTBEAT_FAILING_S)


def collector_was_down(since: str, down_s: float, *, stopped_cleanly: bool) -> Trouble:
    message = f"The collector was not running for up to {duration(down_s)}, from {since}"
    check = "It is running again."
    if not stopped_cleanly:
        check += " It was not asked to stop: check its log, and its computer's power and sleep."
    return Trouble("collector_was_stopped", "", Level.NOTICE, message, check, past=True)


def _as_check(error: Exception) -> str:
    return f"Cause: {cause(error)}."
