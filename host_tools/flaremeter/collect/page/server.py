"""Serves the page with waitress, on a thread of its own."""

import contextlib
import logging
import re
import socket
import threading
from collections.abc import Callable, Iterator
from typing import Any

from waitress import wasyncore
from waitress.server import create_server

from flaremeter.collect.fleet_snapshot import FleetSnapshot
from flaremeter.collect.page import make_app
from flaremeter.errors import InputError

logging.getLogger("waitress.queue").setLevel(logging.ERROR)  # a short queue is no news

_ADDRESS = re.compile(r"(?:(\[[\w:.%]+\]|[\w.-]*):)?(\d{1,5})")


@contextlib.contextmanager
def serve(snapshot: Callable[[], FleetSnapshot], listen: str) -> Iterator[str]:
    """Yields the page's URL. With no host in `listen`, only this computer can reach it."""
    found = _ADDRESS.fullmatch(listen.strip())
    if not found or int(found[2]) > 65535:
        raise InputError(f"cannot listen on {listen}: give HOST:PORT, such as 127.0.0.1:8080")
    host = found[1] or "127.0.0.1"
    family = socket.AF_INET6 if host.startswith("[") else socket.AF_INET
    try:
        listener = socket.create_server((host.strip("[]"), int(found[2])), family=family)
    except (OSError, TypeError) as error:
        reason = getattr(error, "strerror", None) or error
        raise InputError(f"cannot listen on {listen}: {reason}. Choose another") from error
    channels: dict[int, Any] = {}
    server: Any = create_server(
        make_app(snapshot), channels, sockets=[listener], max_request_body_size=1024
    )
    thread = threading.Thread(target=server.run, daemon=True)
    thread.start()
    try:
        yield f"http://{host}:{listener.getsockname()[1]}/"
    finally:
        server.task_dispatcher.shutdown()
        server.trigger.pull_trigger(lambda: wasyncore.close_all(channels))  # on its own thread
        thread.join(5)
