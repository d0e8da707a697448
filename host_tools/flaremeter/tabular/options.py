"""What a user can say about a file that does not say it itself."""

from dataclasses import dataclass

from flaremeter.errors import InputError

DECIMALS = {"point": ".", "comma": ","}
DATE_ORDERS = ("dmy", "mdy", "ymd")


@dataclass(frozen=True)
class Dialect:
    decimal: str | None = None
    date_order: str | None = None
    time_format: str | None = None  # "excel", "unix", or a pattern for strptime
    sheet: str | None = None
    encoding: str | None = None
    no_value: tuple[str, ...] = ()  # the logger's own marks for a missing reading
    settled_by: str | None = None  # "options" or "keys": where this file's user can set these

    def __post_init__(self) -> None:
        for name, choices in (("decimal", tuple(DECIMALS)), ("date_order", DATE_ORDERS)):
            if (value := getattr(self, name)) not in (None, *choices):
                raise InputError(f"{name} is {value!r}; choose from {', '.join(choices)}")

    def mend(self, name: str, values: tuple[str, ...], otherwise: str) -> str:
        """How to settle a doubt: by a setting where there is one, else by editing the file."""
        if self.settled_by == "options":
            return "give " + " or ".join(f"--{name.replace('_', '-')} {value}" for value in values)
        if self.settled_by == "keys" and name == "decimal":
            return "set " + " or ".join(f'{name} = "{value}"' for value in values)
        return otherwise
