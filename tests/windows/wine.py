"""A Windows laptop of sorts: conda-forge's build of Python for Windows, under Wine."""

import contextlib
import hashlib
import os
import shutil
import subprocess
import sys
import tomllib

from flaremeter import sources
from support.cases import ROOT

PYTHON_VERSION = "3.11"  # under 3.12, pip calls a function that Wine 8 lacks
# pyserial asks for this function when it is imported, and Wine 8 lacks that too.
MISSING_FUNCTION = """\
import ctypes
signature = ctypes.WINFUNCTYPE(ctypes.c_ulong, ctypes.c_ulong, ctypes.c_ulong)
ctypes.WinDLL.CM_MapCrToWin32Err = signature(lambda code, default: default)
"""
PIPES = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "encoding": "utf-8"}


def windows_path(path):
    return "Z:" + str(path).replace("/", "\\")


class Wine:
    """All that it makes is in `folder`, and what was downloaded is kept for the next run."""

    def __init__(self, folder):
        self.folder = folder
        self.python = folder / "python"
        self.wheels = folder / "wheels"
        self.prefix = folder / "prefix"
        self.source = folder / "source"
        programs = [folder / "env" / "Scripts", self.python, self.python / "Library" / "bin"]
        inherited = {
            name: value
            for name, value in os.environ.items()
            if not name.startswith(("PIP_", "PYTHON", "FLAREMETER_"))
        }
        self.environment = inherited | {
            "WINEPREFIX": str(self.prefix),
            "WINEPATH": ";".join(map(windows_path, programs)),
            "WINEDEBUG": "-all",
            # No offers to install .NET or a browser, and Microsoft's C library before Wine's.
            "WINEDLLOVERRIDES": "mscoree,mshtml,winemenubuilder.exe=;ucrtbase=n,b",
            "LC_ALL": "C.UTF-8",
            "PYTHONIOENCODING": "utf-8",
            "FLAREMETER_CACHE": windows_path(sources.umodbus().parents[1]),
        }

    @contextlib.contextmanager
    def booted(self):
        """Wine's services would hold a command's pipes open, so they are started first."""
        self.prefix.mkdir(parents=True, exist_ok=True)
        quiet = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.DEVNULL)
        try:
            for command in ("wineserver -p", "wine wineboot --init", "wine winecfg -v win10"):
                subprocess.run(command.split(), env=self.environment, check=True, **quiet)
            yield
        finally:
            subprocess.run(["wineserver", "-k"], env=self.environment)  # that of this prefix only

    def install(self):
        """As the first-report page does: `pip install .` into a virtual environment."""
        self._fetch_python()
        self._fetch_wheels()
        listing = ["git", "ls-files", "-z", "--cached", "--others", "--exclude-standard"]
        shutil.rmtree(self.source, ignore_errors=True)
        for name in subprocess.check_output(listing, cwd=ROOT, text=True).split("\0"):
            if (ROOT / name).is_file():
                (self.source / name).parent.mkdir(parents=True, exist_ok=True)
                shutil.copyfile(ROOT / name, self.source / name)
        if not (self.folder / "env").exists():
            self.run("python", "-m", "venv", "env", cwd=self.folder)
        (self.folder / "env/Lib/site-packages/sitecustomize.py").write_text(MISSING_FUNCTION)
        self.pip_install(".")

    def pip_install(self, *words):
        offline = ["--no-index", "--find-links", windows_path(self.wheels)]
        return self.run("pip", "install", *offline, *words, cwd=self.source, timeout_s=1200)

    def _fetch_python(self):
        if not self.python.exists():
            command = ["micromamba", "create", "--yes", "--quiet", "--platform", "win-64"]
            command += ["--root-prefix", self.folder / "mamba", "--prefix", self.python]
            subprocess.run([*command, "-c", "conda-forge", f"python={PYTHON_VERSION}"], check=True)

    def _fetch_wheels(self):
        project = tomllib.loads((ROOT / "pyproject.toml").read_text())
        wanted = [*project["project"]["dependencies"], *project["build-system"]["requires"]]
        wanted.append("colorama")  # needed only on Windows, so this system's pip leaves it out
        fetched = self.wheels / hashlib.sha256(repr(wanted).encode()).hexdigest()
        if not fetched.exists():
            command = [sys.executable, "-m", "pip", "download", "--quiet", "--dest", self.wheels]
            command += ["--platform", "win_amd64", "--python-version", PYTHON_VERSION]
            subprocess.run([*command, "--only-binary", ":all:", *wanted], check=True)
            fetched.touch()

    def run(self, *words, cwd, status=0, timeout_s=300):
        command = ["wine", *map(str, words)]
        options = {"cwd": cwd, "env": self.environment, "timeout": timeout_s}
        done = subprocess.run(command, input="", **options, **PIPES)
        assert done.returncode == status, (words, done.stdout[-2000:], done.stderr[-2000:])
        return done

    @contextlib.contextmanager
    def running(self, *words, cwd):
        command = ["wine", *map(str, words)]
        options = {"cwd": cwd, "env": self.environment, "stdin": subprocess.PIPE}
        with subprocess.Popen(command, **options, **PIPES) as process:
            try:
                yield process
            finally:
                process.terminate()

    def plug(self, name, terminal):
        """Make a pseudo-terminal the serial port of that name, such as COM13."""
        link = self.prefix / "dosdevices" / name.lower()
        link.unlink(missing_ok=True)
        link.symlink_to(terminal)
