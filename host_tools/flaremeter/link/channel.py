"""Gets a request to one address on a port, and a reply back, or says why it could not."""

import os
import time
from collections.abc import Callable
from typing import Self

from flaremeter.errors import DeviceError, InputError, NoAnswerError
from flaremeter.link import causes
from flaremeter.link.client import EXCEPTION, STANDARD_READS, WRITE_REGISTERS, RtuClient, TcpClient
from flaremeter.link.ports import Connection, default_timeout_s, is_gateway, is_network, open_serial
from flaremeter.site import Modbus

Port = str | os.PathLike[str]

_FIRST_TRIES = 4
MOST_TRIES = 10  # once the controller has answered, silence is the line's fault
# A refusal does not name its request, so it may be another master's. It is believed when it has
# come so many times, each time with no answer just behind it.
_MOST_REFUSALS = 2
_AFTER_REFUSAL_S = 0.5
# A gateway's own exceptions: wait, busy, no path, and no reply.
_NOT_DELIVERED = (5, 6, 10, 11)
_DEVICE_FAILURE = 4  # to a read, also a gateway's word for a garbled reply


class RefusedError(DeviceError):
    def __init__(self, code: int) -> None:
        super().__init__(f"the device refused the request with Modbus exception {code:02d}")
        self.code = code


class Channel:
    """`timeout_s` is the wait for each reply. It grows by itself if replies come late."""

    def __init__(
        self, port: Port, modbus: Modbus | None = None, *, timeout_s: float | None = None
    ) -> None:
        self.port = os.fspath(port)
        self.modbus = modbus or Modbus()
        self.most_tries = MOST_TRIES
        self._has_answered = False
        self.timeout_s = default_timeout_s(self.port) if timeout_s is None else timeout_s
        if not self.timeout_s > 0:
            raise InputError(f"the timeout must be above 0 seconds, not {timeout_s}")
        line = self._dial() if is_network(self.port) else open_serial(self.port, self.modbus)
        framing = TcpClient if is_gateway(self.port) else RtuClient
        self.client = framing(line, self.modbus.baud, self.timeout_s)

    def _dial(self) -> Connection:
        connection = Connection(self.port, 2 * max(1, self.timeout_s))
        try:
            connection.open()
        except OSError as error:
            raise DeviceError(
                f"cannot connect to {self.port}: {error.strerror or error}. "
                + causes.listed(causes.NETWORK)
            ) from error
        return connection

    def close(self) -> None:
        self.client.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def __str__(self) -> str:
        settings = f"address {self.modbus.address}" if is_network(self.port) else self.modbus
        return f"{self.port} ({settings})"

    @property
    def causes(self) -> tuple[str, ...]:
        """Of silence on this kind of port."""
        if is_gateway(self.port):
            return causes.GATEWAY
        return causes.SERIAL_SERVER if is_network(self.port) else causes.SERIAL

    def ask(self, pdu: bytes, answers: Callable[[bytes], bool], *, once: bool = False) -> bytes:
        """The first reply that `answers` accepts. Raises RefusedError or NoAnswerError."""
        tries = min(MOST_TRIES if self._has_answered else _FIRST_TRIES, self.most_tries)
        if once:
            tries = 1
        may_redial = not once
        attempts = refusals = 0
        while True:
            attempts += 1
            pause_s = self.timeout_s * min(1, (attempts - 1) / 3)
            next_try_at = time.monotonic() + pause_s  # so that a busy gateway has time to clear
            try:
                reply = self._attempt(pdu, answers, attempts)
            except OSError as error:
                failure = self._dropped(error)
                if may_redial:  # a routine hang-up is not the controller's silence
                    tries += 1
                    may_redial = False
            else:
                if reply is not None and answers(reply):
                    return reply
                failure = self._silence() if reply is None else self._exception(pdu, reply[1])
            if isinstance(failure, RefusedError):
                refusals += 1
            if attempts >= tries or refusals >= _MOST_REFUSALS:
                raise failure
            if not isinstance(failure, RefusedError):
                time.sleep(max(0, next_try_at - time.monotonic()))

    def _attempt(self, pdu: bytes, answers: Callable[[bytes], bool], number: int) -> bytes | None:
        """Raises OSError if the network failed. The next attempt then dials again."""

        def answers_or_refuses(reply: bytes) -> bool:
            return answers(reply) or (len(reply) == 2 and reply[0] == pdu[0] | EXCEPTION)

        try:
            if number == 1:
                self.client.begin(self.modbus.address, pdu)
            reply = self.client.attempt(answers_or_refuses)
            refused = reply is not None and not answers(reply) and reply[1] not in _NOT_DELIVERED
            if refused and pdu[0] != WRITE_REGISTERS:  # the change log tells how a write ended
                reply = self._answer_after_refusal(answers) or reply
        except Exception as error:  # pyserial lets each platform's own errors through
            if not (is_network(self.port) and isinstance(error, OSError)):
                raise DeviceError(f"lost the port {self.port}: {error}") from error
            self.client.close()
            raise
        if reply is None and is_network(self.port) and number % _FIRST_TRIES == 0:
            self.client.close()  # a modem can drop a connection without a word
        return reply

    def _answer_after_refusal(self, answers: Callable[[bytes], bool]) -> bytes | None:
        try:
            return self.client.listen(answers, min(self.client.patience_s, _AFTER_REFUSAL_S))
        except ConnectionError:  # some gateways hang up after each reply
            self.client.close()
            return None

    def _dropped(self, error: OSError) -> DeviceError:
        hung_up = isinstance(error, ConnectionResetError | BrokenPipeError)
        likely = causes.HANGING_UP if hung_up else causes.NETWORK[1:]
        return NoAnswerError(self._no_answer(f": {error.strerror or error}", likely))

    def _exception(self, pdu: bytes, code: int) -> DeviceError:
        if code in _NOT_DELIVERED or (code == _DEVICE_FAILURE and pdu[0] in STANDARD_READS):
            detail = f": the gateway is there, and says so with exception {code:02X}"
            return NoAnswerError(self._no_answer(detail, causes.BEHIND_GATEWAY))
        return RefusedError(code)

    def _silence(self) -> DeviceError:
        addresses = {reply.address for reply in self.client.passed_over}
        if not addresses:
            return NoAnswerError(self._no_answer("", self.causes))
        if self.modbus.address in addresses:
            detail = ": replies came, but they were garbled or answered other requests"
            return NoAnswerError(self._no_answer(detail, causes.CROSSED))
        detail = f": the replies that came were from address {min(addresses)}"
        return NoAnswerError(self._no_answer(detail, causes.OTHER_ADDRESS))

    def _no_answer(self, detail: str, likely: tuple[str, ...]) -> str:
        return f"no answer on {self}{detail}. {causes.listed(likely)}"
