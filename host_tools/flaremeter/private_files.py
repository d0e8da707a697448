"""New files that only their owner can read."""

import os
import sys
from pathlib import Path


def write_private(path: Path, data: bytes) -> None:
    """Raises FileExistsError, and never overwrites."""
    with open(path, "xb", opener=lambda name, flags: os.open(name, flags, 0o600)) as file:
        if sys.platform == "win32":
            _allow_only_this_user(path)
        file.write(data)


if sys.platform == "win32":
    import ctypes

    _FILE_ALL_ACCESS = 0x1F01FF
    _SET_ACCESS = 2
    _DACL_SECURITY_INFORMATION = 4
    _SE_DACL_PROTECTED = 0x1000  # inherit nothing from the folder

    def _allow_only_this_user(path: Path) -> None:
        """Windows ignores a mode such as 0o600, and gives a file its folder's permissions.

        A disk that has no permissions, such as a FAT memory stick, refuses. The file is then as
        open as it would be there on Linux.
        """
        security = ctypes.WinDLL("advapi32")
        user = ctypes.create_unicode_buffer("CURRENT_USER")
        entry = (ctypes.c_void_p * 8)()  # room for an EXPLICIT_ACCESS_W
        security.BuildExplicitAccessWithNameW(entry, user, _FILE_ALL_ACCESS, _SET_ACCESS, 0)
        size, descriptor = ctypes.c_ulong(), ctypes.c_void_p()
        results = (ctypes.byref(size), ctypes.byref(descriptor))
        if code := security.BuildSecurityDescriptorW(None, None, 1, entry, 0, None, None, *results):
            raise ctypes.WinError(code)
        security.SetSecurityDescriptorControl(descriptor, _SE_DACL_PROTECTED, _SE_DACL_PROTECTED)
        security.SetFileSecurityW(str(path), _DACL_SECURITY_INFORMATION, descriptor)
        ctypes.WinDLL("kernel32").LocalFree(descriptor)
