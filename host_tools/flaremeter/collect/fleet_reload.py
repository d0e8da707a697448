"""Keeps the fleet up to date with its file, and usable whatever mistake is made in that."""

from dataclasses import replace
from pathlib import Path

from flaremeter.collect.archiver import file_stamp
from flaremeter.collect.destinations import open_destinations
from flaremeter.collect.fleet_file import Fleet, load_usable_part
from flaremeter.errors import InputError, SiteError


class CurrentFleet:
    """Raises InputError if the file cannot be used at all."""

    def __init__(self, path: Path, timeout_s: float | None, *, first_run: bool) -> None:
        """On a `first_run` someone is there to mend the file, so only a site's entry may be wrong.

        Later, it is better to go on with whatever can still be watched or reported.
        """
        self._path = path
        self._timeout_s = timeout_s
        self._read_stamp = self._seen_stamp = file_stamp(path)
        self.fleet = fleet = self._read()
        if first_run:
            usable = fleet.settings_are_sound and bool(fleet.members)
        else:
            usable = bool(fleet.members) or any(fleet.notify)
        if not usable:
            raise SiteError(str(path), list(fleet.mistakes))

    def refresh(self, *, at_once: bool = False) -> bool:
        """Returns whether the file has been read again.

        Unless `at_once`, a change must last from one call to the next, as it may be half saved.
        """
        stamp = file_stamp(self._path)
        settled, self._seen_stamp = stamp == self._seen_stamp, stamp
        if stamp == self._read_stamp or not (settled or at_once):
            return False
        self._read_stamp = stamp
        try:
            self.fleet = _with_what_worked(self._read(), self.fleet)
        except InputError as error:
            mistakes = error.problems if isinstance(error, SiteError) else [str(error)]
            self.fleet = replace(self.fleet, mistakes=tuple(mistakes))
        return True

    def _read(self) -> Fleet:
        fleet = load_usable_part(self._path, self._timeout_s)
        if bad_urls := open_destinations(fleet)[1]:
            return replace(fleet, mistakes=(*fleet.mistakes, *bad_urls), settings_are_sound=False)
        return fleet


def _with_what_worked(new: Fleet, old: Fleet) -> Fleet:
    """While the file has mistakes, no site is dropped, and sound settings give way to no others."""
    if not new.mistakes:
        return new
    keys = {entry.key for entry in new.members}
    archives = {entry.archive for entry in new.members}
    kept = [e for e in old.members if e.key not in keys and e.archive not in archives]
    settings = old if old.settings_are_sound and not new.settings_are_sound else new
    return replace(settings, members=(*new.members, *kept), mistakes=new.mistakes)
