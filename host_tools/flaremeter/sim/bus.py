"""Where Modbus masters reach a simulator: a pseudo-terminal, or a TCP port on this computer."""

import contextlib
import itertools
import os
import re
import selectors
import socket
import sys
import threading
from collections.abc import Callable, Iterator
from pathlib import Path

from flaremeter.errors import InputError

ANY_LOCAL_PORT = "socket://127.0.0.1:0"
_LOCAL_PORT = re.compile(r"socket://(?:127\.0\.0\.1|localhost):(\d{1,5})/?", re.IGNORECASE)
_READ_BYTES = 256  # the longest Modbus frame


def read_link(link: str | os.PathLike[str]) -> Path | int:
    """The path for a pseudo-terminal, or a TCP port's number, where 0 is any that is free."""
    text = os.fspath(link)
    if "://" in text:
        match = _LOCAL_PORT.fullmatch(text)
        if not match or int(match[1]) > 65535:
            raise InputError(
                f"the simulator cannot serve on {text}; give --link socket://127.0.0.1:5020, "
                "or another port number"
            )
        return int(match[1])
    if sys.platform == "win32":
        return 0  # which has no pseudo-terminals
    path = Path(text)
    if path.exists() and not path.is_symlink():
        raise InputError(f"{path} exists and is not a link; choose another path for --link")
    return path


class Bus:
    """Passes each master's bytes to `on_request`, with a number that says where to reply."""

    def __init__(self, place: Path | int, held: contextlib.ExitStack) -> None:
        """`place` is from `read_link`. The port stays open for as long as `held` does."""
        self._selector = held.enter_context(selectors.DefaultSelector())
        self._numbers = itertools.count(1)
        self._writers: dict[int, Callable[[bytes], object]] = {}  # by master
        self._connections: set[socket.socket] = set()
        self._on_request: Callable[[int, bytes], None]
        held.callback(self._hang_up)
        self.link: Path | str
        if isinstance(place, Path):
            self._add_terminal(held.enter_context(_pseudo_terminal(place)))
            self.link = place
        else:
            listener = held.enter_context(_listen(place))
            self._selector.register(listener, selectors.EVENT_READ, lambda: self._accept(listener))
            self.link = f"socket://127.0.0.1:{listener.getsockname()[1]}"

    @contextlib.contextmanager
    def serving(self, on_request: Callable[[int, bytes], None]) -> Iterator[None]:
        self._on_request = on_request
        stop, stopped = socket.socketpair()
        self._selector.register(stopped, selectors.EVENT_READ)
        thread = threading.Thread(target=self._serve, daemon=True)
        thread.start()
        try:
            yield
        finally:
            stop.close()
            thread.join()
            stopped.close()

    def reply(self, master: int, frame: bytes) -> None:
        """As on a real bus, a reply is lost if its master has gone or does not read."""
        with contextlib.suppress(KeyError, OSError):
            self._writers[master](frame)

    def _serve(self) -> None:
        while True:
            for key, _ in self._selector.select():
                if key.data is None:
                    return
                with contextlib.suppress(OSError):  # one master's trouble must not stop the rest
                    key.data()

    def _add_terminal(self, terminal_fd: int) -> None:
        master = next(self._numbers)

        def read() -> None:
            self._on_request(master, os.read(terminal_fd, _READ_BYTES))

        self._writers[master] = lambda frame: os.write(terminal_fd, frame)
        self._selector.register(terminal_fd, selectors.EVENT_READ, read)

    def _accept(self, listener: socket.socket) -> None:
        connection, _ = listener.accept()
        master = next(self._numbers)

        def read() -> None:
            try:
                data = connection.recv(_READ_BYTES)
            except ConnectionError:
                data = b""
            if data:
                self._on_request(master, data)
            else:
                del self._writers[master]
                self._selector.unregister(connection)
                self._connections.remove(connection)
                connection.close()

        self._connections.add(connection)
        self._writers[master] = connection.send
        self._selector.register(connection, selectors.EVENT_READ, read)
        connection.setblocking(False)
        connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)

    def _hang_up(self) -> None:
        for connection in self._connections:
            connection.close()


def _listen(number: int) -> socket.socket:
    try:
        listener = socket.create_server(("127.0.0.1", number))
    except OSError as error:
        raise InputError(
            f"the simulator cannot serve on port {number}, which is in use or reserved. "
            "Give --link another number, or 0 for any that is free"
        ) from error
    listener.setblocking(False)
    return listener


@contextlib.contextmanager
def _pseudo_terminal(link: Path) -> Iterator[int]:
    """Yields the controller's end of one, whose other end is linked at `link`."""
    import tty

    ours, theirs = os.openpty()
    target = Path(os.ttyname(theirs))
    try:
        tty.setraw(theirs)
        os.set_blocking(ours, False)
        link.parent.mkdir(parents=True, exist_ok=True)
        link.unlink(missing_ok=True)
        link.symlink_to(target)
        yield ours
    finally:
        if link.is_symlink() and link.readlink() == target:
            link.unlink()
        os.close(ours)
        os.close(theirs)  # it was held open, so that masters could come and go
