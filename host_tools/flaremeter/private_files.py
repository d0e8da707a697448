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
    _SE_FILE_OBJECT = 1
    _REPLACE_AND_INHERIT_NOTHING = 0x80000004  # DACL_ and PROTECTED_DACL_SECURITY_INFORMATION

    def _allow_only_this_user(path: Path) -> None:
        """Windows ignores a mode such as 0o600, and gives a file its folder's permissions.

        A disk that has no permissions, such as a FAT memory stick, refuses. The file is then as
        open as it would be there on Linux.
        """
        security = ctypes.WinDLL("advapi32")
        user = ctypes.create_unicode_buffer("CURRENT_USER")
        entry = (ctypes.c_void_p * 8)()  # room for an EXPLICIT_ACCESS_W
        access_list = ctypes.c_void_p()
        security.BuildExplicitAccessWithNameW(entry, user, _FILE_ALL_ACCESS, _SET_ACCESS, 0)
        if code := security.SetEntriesInAclW(1, entry, None, ctypes.byref(access_list)):
            raise ctypes.WinError(code)
        which = ctypes.c_uint32(_REPLACE_AND_INHERIT_NOTHING)
        security.SetNamedSecurityInfoW(
            str(path), _SE_FILE_OBJECT, which, None, None, access_list, None
        )
        ctypes.WinDLL("kernel32").LocalFree(access_list)
