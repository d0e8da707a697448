"""Errors as Windows gives them. `make test-windows` provokes the real ones."""

import errno
import sys

from flaremeter.os_errors import file_problem, is_closed_pipe


def test_a_file_that_is_held_open_is_named_and_not_the_draft_that_would_replace_it(tmp_path):
    held = tmp_path / "march.csv"
    held.touch()
    error = PermissionError(errno.EACCES, "Access is denied", "march.part", None, str(held))
    assert file_problem(error).startswith(f"cannot use {held}: it is open in Excel")


def test_a_folder_that_takes_no_new_file_is_not_blamed_on_excel(tmp_path):
    error = PermissionError(errno.EACCES, "Permission denied", str(tmp_path / "new.csv"))
    assert file_problem(error).endswith("new.csv: Permission denied")


def test_on_windows_a_closed_pipe_differs_from_a_bad_name(monkeypatch, capsys):
    monkeypatch.setattr(sys, "platform", "win32")
    assert is_closed_pipe(OSError(errno.EINVAL, "Invalid argument"))
    assert not is_closed_pipe(OSError(errno.EINVAL, "Invalid argument", "what?.csv"))
