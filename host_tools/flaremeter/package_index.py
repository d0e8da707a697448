"""Downloads one file of a package from wherever pip would look, through pip's proxy.

pip itself cannot fetch a source archive that it cannot build, so it only supplies its settings.
"""

import ast
import hashlib
import os
import ssl
import subprocess
import sys
import urllib.parse
from pathlib import Path
from typing import Any

_PYPI = "https://pypi.org/simple/"
_SECTIONS = ("global", "install")  # of pip's configuration; a later one overrules an earlier
_TIMEOUT_S = 30


def download(requirement: str, sha256: str) -> bytes:
    """The file of `requirement` that has this hash. A LookupError says what each place answered."""
    from unearth import PackageFinder

    settings = _pip_settings()
    indexes = [settings.get("index-url") or _PYPI, *settings.get("extra-index-url", "").split()]
    if settings.get("no-index", "").lower() in ("1", "true", "yes", "on"):
        indexes = []
    places = [("find_links", place) for place in settings.get("find-links", "").split()]
    places += [("index_urls", index) for index in indexes]
    failures = []
    for kind, place in places:
        try:
            with _client(settings, indexes) as client:
                options: dict[str, Any] = {kind: [place]}
                return _download_from(PackageFinder(client, **options), requirement, sha256)
        except Exception as error:  # whatever the HTTP client of the day raises
            failures.append(f"{_without_login(place)}: {error}")
    raise LookupError("; ".join(failures) or "pip is set to use no index")


def _download_from(finder: Any, requirement: str, sha256: str) -> bytes:
    match = finder.find_best_match(requirement).best
    if match is None:
        raise LookupError("it did not offer the file")
    response = finder.session.get(match.link.normalized)
    if response.status_code != 200:
        raise LookupError(f"it answered with status {response.status_code}")
    if hashlib.sha256(response.content).hexdigest() != sha256:
        raise LookupError("it sent something else, perhaps a network's login page")
    return bytes(response.content)


def _pip_settings() -> dict[str, str]:
    """From pip's files, which only pip knows how to find, and then from the environment."""
    command = [sys.executable, "-X", "utf8", "-m", "pip", "config", "list"]
    listing = subprocess.run(command, capture_output=True, stdin=subprocess.DEVNULL).stdout
    lines = listing.decode(errors="replace").splitlines()  # none, where there is no pip
    settings = {}
    for section in _SECTIONS:
        for line in lines:
            name, _, value = line.partition("=")
            if name.startswith(f"{section}."):
                settings[name.removeprefix(f"{section}.")] = ast.literal_eval(value)
    for name, value in os.environ.items():
        if name.startswith("PIP_"):
            settings[name.removeprefix("PIP_").lower().replace("_", "-")] = value
    return settings


def _client(settings: dict[str, str], indexes: list[str]) -> Any:
    """Where pip names no proxy or certificates, the client takes the system's."""
    from unearth.auth import MultiDomainBasicAuth
    from unearth.fetchers import PyPIClient

    options: dict[str, Any] = {"trusted_hosts": settings.get("trusted-host", "").split()}
    if proxy := settings.get("proxy"):
        options["proxy"] = proxy if "://" in proxy else f"http://{proxy}"
    if settings.get("cert") or settings.get("client-cert"):
        options["verify"] = _tls_context(settings.get("cert"), settings.get("client-cert"))
    client = PyPIClient(follow_redirects=True, timeout=_TIMEOUT_S, **options)
    client.auth = MultiDomainBasicAuth(prompting=False, index_urls=indexes)
    return client


def _tls_context(authorities: str | None, own_certificate: str | None) -> ssl.SSLContext:
    context = ssl.create_default_context()
    if authorities:
        context.load_verify_locations(Path(authorities).expanduser())
    if own_certificate:
        context.load_cert_chain(Path(own_certificate).expanduser())
    return context


def _without_login(place: str) -> str:
    url = urllib.parse.urlsplit(place)
    return url._replace(netloc=url.netloc.rpartition("@")[2]).geturl()
