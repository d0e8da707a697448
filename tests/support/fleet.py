"""Fleet files, and the receivers and dead sites that a collector meets. All are on loopback."""

import contextlib
import email
import email.policy
import json
import socket
import threading
import time
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer


def write_fleet(folder, ports, notify=(), **keys):
    """`ports` is by site: NAME.toml, with its archive in NAME.db."""
    lines = [f"{key} = {json.dumps(value)}" for key, value in {"notify": notify, **keys}.items()]
    for name, port in ports.items():
        entry = {"site": f"{name}.toml", "port": str(port), "archive": f"{name}.db"}
        lines += ["[[sites]]", *(f"{key} = {json.dumps(value)}" for key, value in entry.items())]
    path = folder / "fleet.toml"
    path.write_text("\n".join(lines) + "\n", encoding="utf-8")
    return path


def wait_until(test, limit_s=60):
    deadline = time.monotonic() + limit_s
    while not (found := test()):
        assert time.monotonic() < deadline, f"not within {limit_s} s"
        time.sleep(0.05)
    return found


@contextlib.contextmanager
def dead_port(hangs):
    """HOST:PORT that refuses, or that takes a connection and never answers."""
    with socket.socket() as held:
        held.bind(("127.0.0.1", 0))
        if hangs:
            held.listen(100)
        yield f"127.0.0.1:{held.getsockname()[1]}"


class Webhook(ThreadingHTTPServer):
    """Keeps what is posted to it, unless `status` is a failure's. It also counts heartbeats."""

    def __init__(self):
        super().__init__(("127.0.0.1", 0), _Hook)
        self.posts, self.status, self.delay_s, self.heartbeats = [], 200, 0, 0
        self.heartbeat_url = f"http://127.0.0.1:{self.server_port}/s3cret"
        self.url = f"json://127.0.0.1:{self.server_port}/hook"
        threading.Thread(target=self.serve_forever, args=(0.02,), daemon=True).start()

    def about(self, word):
        return [post for post in self.posts if word in post["title"]]

    def __exit__(self, *exception):
        self.shutdown()
        self.server_close()


class _Hook(BaseHTTPRequestHandler):
    def do_POST(self):
        post = json.loads(self.rfile.read(int(self.headers["Content-Length"])))
        if (status := self.server.status) == 200:
            self.server.posts.append(post)
        time.sleep(self.server.delay_s)
        with contextlib.suppress(OSError):  # the client may have stopped waiting
            self.send_response(status)
            self.end_headers()

    def do_GET(self):
        self.server.heartbeats += 1
        self.send_response(self.server.status)
        self.end_headers()

    def log_message(self, *arguments):
        pass


@contextlib.contextmanager
def mail_server(closed=()):
    """Yields its Apprise URL, and the mails that it has taken. It refuses `closed` mailboxes."""
    from aiosmtpd.controller import Controller

    mails = []

    class Mailboxes:
        async def handle_RCPT(self, server, session, envelope, address, options):
            if address in closed:
                return "550 No such mailbox"
            envelope.rcpt_tos.append(address)
            return "250 OK"

        async def handle_DATA(self, server, session, envelope):
            mail = email.message_from_bytes(envelope.content, policy=email.policy.default)
            mail["Delivered-To"] = ", ".join(envelope.rcpt_tos)
            mails.append(mail)
            return "250 OK"

    with dead_port(hangs=False) as address:
        port = int(address.split(":")[1])
    server = Controller(Mailboxes(), "127.0.0.1", port, server_hostname="localhost")
    server.start()
    try:
        yield f"mailto://{address}?from=flares@example.org&to=office@example.org", mails
    finally:
        server.stop()
