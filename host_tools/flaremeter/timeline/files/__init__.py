"""Imported files, joined by time to the controller's records. docs/sources.md has the rules."""

from flaremeter.timeline.files.import_order import import_times
from flaremeter.timeline.files.joined_files import Files

__all__ = ["Files", "import_times"]
