"""The operating system's errors, in words that say what to do."""

import errno
import os
import sys


def file_problem(error: OSError) -> str:
    """Which file could not be used, and why."""
    name = error.filename2 or error.filename  # when a file is replaced, the second is the user's
    if not name:
        return f"cannot use a file: {error.strerror or error}"
    return f"cannot use {name}: {file_reason(error)}"


def file_reason(error: OSError) -> str:
    """Windows says only "Permission denied" of a file that another program holds open."""
    name = error.filename2 or error.filename
    if isinstance(error, PermissionError) and name and os.path.isfile(name):  # noqa: PTH113
        return "it is open in Excel or another program, or is protected. Close it and try again"
    return str(error.strerror or error)


def is_closed_pipe(error: OSError) -> bool:
    """Whether the reader of our output has gone, as with `| head`. Windows calls that EINVAL."""
    if sys.platform == "win32" and error.errno == errno.EINVAL:
        return error.filename is None and not sys.stdout.isatty()
    return isinstance(error, BrokenPipeError)
