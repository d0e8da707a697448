"""The download of umodbus, from an index and through a proxy that the tests serve themselves."""

import base64
import contextlib
import hashlib
import http.server
import os
import threading

import pytest

from flaremeter import sources
from flaremeter.errors import InputError
from flaremeter.package_index import download

ARCHIVE = b"stands for a source archive"
SHA256 = hashlib.sha256(ARCHIVE).hexdigest()
PAGE = "/simple/micropython-modbus/"
FILE = "/files/micropython-modbus-2.3.7.tar.gz"
LISTING = {PAGE: (200, f'<a href="{FILE}">file</a>'.encode())}


@contextlib.contextmanager
def serving(replies, login=None):
    """`replies` maps a path to its status and its body, which for a redirect is the new path."""

    class Handler(http.server.BaseHTTPRequestHandler):
        def do_GET(self):
            status, body = replies.get(self.path, (404, b""))
            given = self.headers.get("Authorization", "").removeprefix("Basic ")
            if login and base64.b64decode(given) != login:
                status, body = 401, b""
            self.send_response(status)
            if status == 302:
                self.send_header("Location", body.decode())
            self.send_header("Content-Type", "text/html")
            self.end_headers()
            self.wfile.write(body)

    with http.server.HTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        yield f"127.0.0.1:{server.server_port}"
        server.shutdown()


@pytest.fixture(autouse=True)
def no_settings(monkeypatch, tmp_path):
    for name in list(os.environ):
        if name.startswith("PIP_") or name.lower().endswith("_proxy"):
            monkeypatch.delenv(name)
    monkeypatch.setenv("PIP_CONFIG_FILE", os.devnull)
    monkeypatch.setenv("FLAREMETER_CACHE", str(tmp_path))


def test_a_private_index_in_pips_file_with_a_login_and_redirects(tmp_path, monkeypatch):
    replies = {
        f"/team{PAGE}": (302, PAGE.encode()),
        FILE: (302, b"/store/1"),
        "/store/1": (200, ARCHIVE),
    }
    with serving(LISTING | replies, b"me:s3cret") as host:
        settings = f"index-url = http://me:s3cret@{host}/team/simple\n"
        (tmp_path / "pip.conf").write_text(f"[global]\n{settings}extra-index-url =\nfind-links =\n")
        monkeypatch.setenv("PIP_CONFIG_FILE", str(tmp_path / "pip.conf"))
        assert download("micropython-modbus==2.3.7", SHA256) == ARCHIVE


def test_pips_proxy_and_its_second_index(monkeypatch):
    with serving({}) as host:  # which has nothing, unless it is asked through the proxy
        replies = LISTING | {FILE: (200, ARCHIVE)}
        with serving({f"http://{host}{path}": reply for path, reply in replies.items()}) as proxy:
            monkeypatch.setenv("PIP_INDEX_URL", f"http://{host}/empty")
            monkeypatch.setenv("PIP_EXTRA_INDEX_URL", f"http://{host}/simple")
            monkeypatch.setenv("PIP_PROXY", proxy)
            assert download("micropython-modbus==2.3.7", SHA256) == ARCHIVE


@pytest.mark.parametrize(
    ("reply", "cause"), [((403, b"Blocked"), "status 403"), ((200, b"Sign in"), "login page")]
)
def test_a_failure_names_its_cause_and_no_password(tmp_path, monkeypatch, caplog, reply, cause):
    with serving(LISTING | {FILE: reply}) as host:
        monkeypatch.setenv("PIP_INDEX_URL", f"http://me:s3cret@{host}/simple")
        with pytest.raises(InputError, match=f"{host}/simple: .*{cause}.*save it as") as failure:
            sources.umodbus()
    assert "s3cret" not in str(failure.value) + caplog.text
    assert not list(tmp_path.iterdir())


def test_a_wrong_file_that_was_saved_by_hand_is_named(tmp_path):
    saved = tmp_path / "micropython-modbus-2.3.7.tar.gz"
    saved.write_bytes(b"<html>")
    with pytest.raises(InputError, match=f"{saved} does not have the SHA-256"):
        sources.umodbus()
