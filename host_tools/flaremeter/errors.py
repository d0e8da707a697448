"""Errors whose message is meant for the user, each with the exit status it stands for."""

from typing import Any


class FlaremeterError(Exception):
    exit_status = 1


class InputError(FlaremeterError):
    """A file or an argument cannot be used as it is."""

    exit_status = 2


class SiteError(InputError):
    """Every mistake in a site file, or in another TOML file that is checked the same way."""

    def __init__(
        self, source: str, problems: list[str], lines: list[int | None] | None = None
    ) -> None:
        self.problems = problems
        self.lines = lines or [None] * len(problems)  # in the file, where they are known
        count = "1 mistake" if len(problems) == 1 else f"{len(problems)} mistakes"
        listed = [
            f"line {line}: {problem}" if line else problem
            for line, problem in zip(self.lines, problems, strict=True)
        ]
        super().__init__("\n  ".join([f"{source} has {count}:", *listed]))


class InDoubtError(FlaremeterError):
    """A claim cannot be recorded. `report` has what was worked out and written."""

    def __init__(self, message: str, report: Any) -> None:
        super().__init__(message)
        self.report = report


class DeviceError(FlaremeterError):
    """The controller could not be reached, or refused."""


class NoAnswerError(DeviceError):
    """The port opened, but nothing answered."""


class EvidenceError(FlaremeterError):
    """An archive was altered, or does not belong with the controller."""
