"""The fleet file, read and checked. Its site files are read later, so that each fails alone."""

import contextlib
import datetime
import os
import re
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any
from urllib.parse import urlsplit

from flaremeter.errors import InputError, SiteError
from flaremeter.link.ports import host_and_number, is_network, missing_scheme_advice
from flaremeter.site.table import Table
from flaremeter.site.toml_text import parse_toml
from flaremeter.text import read_text

FORMAT = 1  # also of a file that does not say
_VARIABLE = re.compile(r"\$\{(\w+)\}")
_WINDOWS_PORT = re.compile(r"(?:\\\\\.\\)?(COM\d+)", re.IGNORECASE)
_FLEET_KEYS = (
    "notify",
    "heartbeat",
    "daily_message",
    "silent_minutes",
    "watch_seconds",
    "pull_minutes",
)
_BEFORE_EACH_SITE = re.compile(r"^(?=[ \t]*\[+[ \t]*sites?\b)", re.MULTILINE)
_MAX_BYTES = 1_000_000


@dataclass(frozen=True)
class SiteEntry:
    """One controller of the fleet."""

    key: str  # names it in the stored state, the page's links and the metrics
    site: Path
    port: str
    archive: Path
    timeout_s: float | None

    @property
    def bus(self) -> str:
        """The same for every spelling of one port."""
        if is_network(self.port):
            return "{}:{}".format(*host_and_number(self.port))
        if found := _WINDOWS_PORT.fullmatch(self.port):
            return found[1].upper()
        return os.path.realpath(self.port)


@dataclass(frozen=True)
class Fleet:
    path: Path
    members: tuple[SiteEntry, ...]
    notify: tuple[str, ...] = field(repr=False)  # URLs, with their secrets; "" for one in error
    silent_s: float
    watch_s: float
    pull_s: float
    heartbeat: str = field(default="", repr=False)  # a URL, which is a secret too
    daily_message: datetime.time | None = None  # by this computer's clock
    mistakes: tuple[str, ...] = ()  # only from `load_usable_part`
    settings_are_sound: bool = True  # whether the mistakes are all under [[sites]]


def load_fleet(path: str | os.PathLike[str], timeout_s: float | None = None) -> Fleet:
    """Raises SiteError with all of its mistakes, none of which quotes a URL.

    `timeout_s` is for the sites that give none.
    """
    return Table.read(Path(path), lambda root, path: _read_fleet(root, path, timeout_s))


def load_usable_part(path: Path, timeout_s: float | None = None) -> Fleet:
    """Leaves out each URL and site that cannot be used, and takes the default for a wrong setting.

    Raises InputError only if the file cannot be read at all, or is of a newer format.
    """
    try:
        return load_fleet(path, timeout_s)
    except SiteError as error:
        refusal = error
    settings_text, *site_texts = _BEFORE_EACH_SITE.split(read_text(path, _MAX_BYTES))
    settings = _parse_part(settings_text)
    if settings and settings.get("format", FORMAT) != FORMAT:
        raise refusal
    root = Table(settings or {}, "", [])
    fleet = _read_settings(root, path)
    root.excuse(["sites"])
    settings_are_sound = settings is not None and not root.problems and not root.has_strays()

    entries = root.peek("sites")  # there are some here if they are written as inline tables
    entries = list(entries) if isinstance(entries, list) else []
    for text in site_texts:
        parsed = (_parse_part(text) or {}).get("sites")
        entries += parsed if isinstance(parsed, list) else []
    if any(isinstance(entry, dict) and entry.keys() & _FLEET_KEYS for entry in entries):
        settings_are_sound = False
    members = _read_members(Table({"sites": entries}, "", []), path.absolute().parent, timeout_s)
    mistakes = tuple(refusal.problems)
    return replace(fleet, members=members, mistakes=mistakes, settings_are_sound=settings_are_sound)


def _parse_part(text: str) -> dict[str, Any] | None:
    """Each site is parsed by itself, so that even a missing quote stops only that one."""
    try:
        return parse_toml(text, "")
    except SiteError:
        return None


def _read_fleet(root: Table, path: Path, timeout_s: float | None) -> Fleet:
    fleet = _read_settings(root, path)
    members = _read_members(root, path.absolute().parent, timeout_s)
    root.finish(str(path))
    return replace(fleet, members=members)


def _read_settings(root: Table, path: Path) -> Fleet:
    if root.get("format", (int,), "a whole number", False) not in (None, FORMAT):
        root.problem("format", f"this flaremeter reads format {FORMAT}; upgrade it")
    silent_minutes = root.number("silent_minutes", 0, 10_080)
    return Fleet(
        path,
        members=(),
        notify=_read_notify(root),
        silent_s=60 * (30 if silent_minutes is None else silent_minutes),
        watch_s=root.number("watch_seconds", 0.1, 3600) or 15,
        pull_s=60 * (root.number("pull_minutes", 0.01, 1440) or 60),
        heartbeat=_read_heartbeat(root),
        daily_message=_read_time(root, "daily_message"),
    )


def _read_notify(root: Table) -> tuple[str, ...]:
    wanted = 'a list of URLs in quotes, such as ["json://127.0.0.1:9000/hook"]'
    given = _get_secret(root, "notify", wanted) or []
    urls = []
    for number, url in enumerate(given if isinstance(given, list) else [given], 1):
        if not isinstance(url, str):
            root.problem("notify", f"give {wanted}")
            urls.append("")
        elif not url.strip():
            root.problem(f"notify[{number}]", "is empty")
            urls.append("")
        else:
            urls.append(_with_variables(root, f"notify[{number}]", url))
    return tuple(urls)


def _read_heartbeat(root: Table) -> str:
    wanted = "one URL in quotes that starts with https:// or http://"
    given = _get_secret(root, "heartbeat", wanted)
    if given is None:
        return ""
    if isinstance(given, str):
        url = _with_variables(root, "heartbeat", given)
        if given.strip() and not url:
            return ""  # a variable is not set, which has been noted
        with contextlib.suppress(ValueError):
            if urlsplit(url).scheme in ("http", "https") and urlsplit(url).hostname:
                return url
    root.problem("heartbeat", f"give {wanted}")
    return ""


def _get_secret(root: Table, key: str, wanted: str) -> Any:
    """Every type that can hold a URL is let in, because Table quotes a value that it refuses."""
    return root.get(key, (list, str, dict), wanted, False)


def _with_variables(root: Table, key: str, url: str) -> str:
    for name in _VARIABLE.findall(url):
        if not os.environ.get(name):
            root.problem(key, f"the environment variable {name} is not set")
            return ""
    return _VARIABLE.sub(lambda found: os.environ[found[1]], url).strip()


def _read_time(root: Table, key: str) -> datetime.time | None:
    wanted = 'a time on the 24-hour clock, such as "07:00"'
    given: str | datetime.time | None = root.get(key, (str, datetime.time), wanted, False)
    if not isinstance(given, str):
        return given
    try:
        return datetime.datetime.strptime(given.strip(), "%H:%M").time()
    except ValueError:
        root.problem(key, f"give {wanted}")
        return None


def _read_members(root: Table, folder: Path, usual_s: float | None) -> tuple[SiteEntry, ...]:
    entries = root.tables("sites")
    if not entries:
        root.problem("sites", "missing; give each site a [[sites]] with site, port and archive")
    members: dict[str, SiteEntry] = {}
    owners: dict[str, str] = {}
    for entry in entries:
        site, port, archive = (_text(entry, key) for key in ("site", "port", "archive"))
        timeout_s = entry.number("timeout_seconds", 0.01, 120) or usual_s
        strays = [key for key in _FLEET_KEYS if key in entry]
        entry.excuse(strays)
        for key in strays:
            entry.problem(key, "this is for the whole fleet; move it above the first [[sites]]")
        usable = bool(site and port and archive)
        if is_network(port):
            try:
                host_and_number(port)
            except InputError:  # which quotes it, with any password
                usable = False
                entry.problem(
                    "port", "give a serial device, tcp://HOST[:PORT] or socket://HOST:PORT"
                )
        elif advice := missing_scheme_advice(port):
            usable = False
            entry.problem("port", advice)
        elif not (os.name == "nt" and _WINDOWS_PORT.fullmatch(port)):
            port = str(folder / port)
        owner = owners.setdefault(os.path.normcase(os.path.realpath(folder / archive)), entry.path)
        if archive and owner != entry.path:
            entry.problem("archive", f"{archive} is also that of {owner}; give each its own")
        elif usable:
            key = f"{site} ({archive})" if site in members else site
            members[key] = SiteEntry(key, folder / site, port, folder / archive, timeout_s)
    return tuple(members.values())


def _text(entry: Table, key: str) -> str:
    text = entry.text(key, required=True)
    if text is not None and not (text.strip() and min(text) >= " "):
        entry.problem(key, "is empty or has a control character; write a path with / and not \\")
        return ""
    try:
        os.fsencode(text or "")
    except UnicodeError:
        entry.problem(key, "has a letter that this locale's paths cannot hold; set PYTHONUTF8=1")
        return ""
    return (text or "").strip()
