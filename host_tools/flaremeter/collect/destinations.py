"""Sends one text to one `notify` URL through Apprise, and finds out which recipients took it.

Neither a URL nor Apprise's own log is ever shown, because both can hold secrets.
"""

import enum
import errno
import hashlib
import logging
import os
import re
import smtplib
import socket
import ssl
import sys
import threading
from collections import Counter
from collections.abc import Collection
from typing import Any, NamedTuple

import apprise
from apprise.conversion import convert_between
from apprise.plugins.email import NotifyEmail
from apprise.plugins.mqtt import NotifyMQTT

from flaremeter.collect.fleet_file import Fleet, load_fleet
from flaremeter.collect.message_text import Text
from flaremeter.errors import InputError, SiteError

logging.getLogger("apprise").propagate = False

_ANSWER_WAIT_S = 30  # Apprise's own 4 s would count a slow service's success as a failure
_EVERYONE = "all"  # the one recipient of a service that lists none, such as a webhook
_ADDRESS = re.compile(r"'([\w.+-]+@[\w.-]+)'")
_PHONE_NUMBER = re.compile(r"'\+?\d{4,12}(\d{4})'")


class Failure(enum.IntEnum):
    """Where recipients fail in different ways, the highest of these stands for all."""

    NO_CONNECTION = 1  # nothing reached the service
    UNAVAILABLE = 2  # it would have refused any message
    REFUSED = 3  # perhaps for this message's own text
    NO_ANSWER = 4  # the service may have the message


class Outcome(NamedTuple):
    reached: list[str]  # the keys of the recipients who took it
    failure: Failure | None = None  # None if all of them did
    reason: str = ""
    missed: Collection[str] = ()  # the keys of those who did not, if the service lists recipients
    text_may_be_the_cause: bool = False  # nobody took it, and someone refused it


class Destination:
    """One URL, which may list several recipients. Raises ValueError if Apprise cannot use it."""

    def __init__(self, number: int, url: str) -> None:
        self.key = _digest(url)
        self.number = number  # its place in the fleet file's list
        self._url = url
        self._service = _open_service(url)

    @property
    def name(self) -> str:
        return f"notify[{self.number}] ({self._service.service_name})"

    @property
    def sends_pieces(self) -> bool:
        """Whether the URL asks for a long message to be split, or left to the service."""
        return bool(self._service.overflow_mode != apprise.OverflowMode.TRUNCATE)

    def fits(self, text: Text) -> bool:
        """Whether the service would carry all of it in one piece."""
        service = self._service
        plain = apprise.NotifyFormat.TEXT
        markup = service.resolve_format(plain)
        body = convert_between(plain, markup, text.body)  # type: ignore[no-untyped-call]
        title_in_body = service.title_maxlen <= 0 or service.overflow_amalgamate_title
        title_length = len(text.title) + 2 if title_in_body else 0
        return bool(title_length + len(body) <= service.body_maxlen)

    def send(self, text: Text, skip: Collection[str] = ()) -> Outcome:
        """`skip` has the keys of recipients who have this message already."""
        service = self._service
        recipients = _Recipients(service, self.key, skip)
        causes: list[tuple[Failure, str]] = []

        def on_warning(entry: Any, *_: Any) -> None:
            # Apprise hides its exceptions, but it logs a warning while it handles each.
            causes.append(_diagnose(_with_causes(sys.exception()), entry.message))

        try:
            result = apprise.Apprise(service).notify(
                text.body, text.title, text.kind, apprise.NotifyFormat.TEXT, log_callback=on_warning
            )
        finally:
            if isinstance(service, NotifyMQTT):
                # Left alone, its client would go on trying by itself, and deliver a second copy.
                service.client.disconnect()
                service.client.loop_stop()
                self._service = _open_service(self._url)
        if result:
            return Outcome(recipients.reached() or ([] if skip else [_EVERYONE]))
        causes = causes or [_diagnose([], "")]
        failure, reason = max(causes)
        reached = recipients.reached()
        if reached or skip:
            reason += f", for {recipients.describe_missed()}"
        refused = any(kind is Failure.REFUSED for kind, _ in causes)
        return Outcome(reached, failure, reason, recipients.missed(), refused and not reached)


class _Recipients:
    """Apprise says only whether all recipients took a message.

    But a service with a list asks `is_delivered` before each one, and calls `mark_delivered` if it
    succeeds. This takes the place of those two methods for one send.
    """

    def __init__(self, service: Any, destination_key: str, skip: Collection[str]) -> None:
        self._destination_key = destination_key
        self._service_name = str(service.service_name)
        self._skip = skip
        self._tried: Counter[str] = Counter()  # a text that is split is sent once for each piece
        self._succeeded: Counter[str] = Counter()
        service.is_delivered, service.mark_delivered = self._is_delivered, self._mark_delivered

    def _key(self, recipient: str) -> str:
        """An address is the same in a mended URL. Some services give only a place in their list."""
        is_address = _ADDRESS.search(recipient) or _PHONE_NUMBER.search(recipient)
        return _digest(f"{self._service_name if is_address else self._destination_key} {recipient}")

    def _is_delivered(self, recipient: object, per_message: bool = False) -> bool:
        if type(recipient) is object:  # Apprise's marker for a whole piece of text
            return False
        if self._key(repr(recipient)) in self._skip:
            return True
        self._tried[repr(recipient)] += 1
        return False

    def _mark_delivered(self, recipient: object, per_message: bool = False) -> None:
        self._succeeded[repr(recipient)] += 1

    def reached(self) -> list[str]:
        missed = self._tried - self._succeeded
        return [self._key(recipient) for recipient in self._tried if recipient not in missed]

    def missed(self) -> list[str]:
        return [self._key(recipient) for recipient in self._tried - self._succeeded]

    def describe_missed(self) -> str:
        """Only addresses and numbers are named: another kind of recipient may be a secret token."""
        missed = " ".join(self._tried - self._succeeded)
        numbers = [f"the number that ends in {digits}" for digits in _PHONE_NUMBER.findall(missed)]
        return " and ".join(_ADDRESS.findall(missed) + numbers) or "some of its recipients"


def _digest(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()[:12]


def _open_service(url: str) -> Any:
    # With a time limit, Apprise would report a failure while its worker went on sending.
    asset = apprise.AppriseAsset(app_id="flaremeter", app_desc="flaremeter", service_timeout=0)
    try:
        service: Any = apprise.Apprise.instantiate(url, asset)
    except Exception:  # its text could quote the URL
        service = None
    if service is None:
        raise ValueError
    service.retry = 0  # the outbox does that
    if "overflow=" not in url:
        service.overflow_mode = apprise.OverflowMode.TRUNCATE
    if "rto=" not in url:
        service.socket_read_timeout = max(service.socket_read_timeout, _ANSWER_WAIT_S)
    if isinstance(service, NotifyEmail):
        if "cto=" not in url:  # which is its limit for every answer
            service.socket_connect_timeout = _ANSWER_WAIT_S
        _send_copies_separately(service)
    if isinstance(service, NotifyMQTT):
        _wait_for_the_broker(service)
    return service


def _send_copies_separately(mail: Any) -> None:
    """Otherwise one refused `cc` fails a mail that the others have received."""
    addressed = {address for _, address in mail.targets}
    mail.targets += [(False, address) for address in sorted((mail.cc | mail.bcc) - addressed)]
    mail.cc, mail.bcc = set(), set()


class _LoginRefusedError(ConnectionError):
    """By an MQTT broker."""


def _wait_for_the_broker(mqtt: Any) -> None:
    """By itself, Apprise reports success before the broker has answered the login."""
    mqtt.qos = max(mqtt.qos, 1)  # at 0, a broker acknowledges no message
    answered = threading.Event()
    refused = threading.Event()
    start_client = mqtt.client.loop_start

    def on_connect(client: Any, data: Any, flags: Any, reason: Any, properties: Any) -> None:
        if reason.is_failure:
            refused.set()
        answered.set()

    def start_client_and_wait() -> None:
        start_client()
        if not answered.wait(mqtt.socket_read_timeout):
            raise ConnectionRefusedError
        if refused.is_set():
            raise _LoginRefusedError

    mqtt.client.on_connect, mqtt.client.loop_start = on_connect, start_client_and_wait


def _with_causes(error: BaseException | None) -> list[BaseException]:
    return [error, *_with_causes(error.__context__)] if error else []


def _diagnose(errors: list[BaseException], warning: str) -> tuple[Failure, str]:
    def raised(*kinds: type[BaseException]) -> bool:
        return any(isinstance(error, kinds) for error in errors)

    if status := re.search(r"error=([1-5]\d\d)\b", warning):
        reason = f"the service answered with HTTP status {status[1]}"
        about_any_message = status[1] in ("401", "429", "502", "503", "504")
        return Failure.UNAVAILABLE if about_any_message else Failure.REFUSED, reason
    if raised(_LoginRefusedError, smtplib.SMTPAuthenticationError):
        return Failure.UNAVAILABLE, "the login was refused"
    if raised(ssl.SSLCertVerificationError):
        return Failure.NO_CONNECTION, "the service's certificate is not trusted"
    if raised(socket.gaierror):
        return Failure.NO_CONNECTION, "the service's host name was not found"
    if any(map(_is_failure_to_connect, errors)):
        return Failure.NO_CONNECTION, "no connection could be made"
    if raised(TimeoutError):
        return Failure.NO_ANSWER, "the service did not answer in time"
    if raised(OSError):
        return Failure.UNAVAILABLE, "the connection failed"
    return Failure.REFUSED, "the service did not accept the message"


def _is_failure_to_connect(error: BaseException) -> bool:
    if isinstance(error, ConnectionRefusedError) or type(error).__name__ == "ConnectTimeout":
        return True
    return isinstance(error, OSError) and error.errno in (errno.ENETUNREACH, errno.EHOSTUNREACH)


def open_destinations(fleet: Fleet) -> tuple[list[Destination], list[str]]:
    """Returns those that can be used, and a mistake for each URL that cannot."""
    by_url, mistakes = {}, []
    for number, url in enumerate(fleet.notify, 1):
        try:
            if url:
                by_url[url] = Destination(number, url)
        except ValueError:
            mistakes.append(
                f"notify[{number}]: Apprise cannot use this URL. Check its form in Apprise's "
                "manual (a webhook is json:// or jsons://), and that any package it needs is "
                "installed"
            )
    return list(by_url.values()), mistakes


def send_test_message(fleet: str | os.PathLike[str]) -> dict[str, str]:
    """Send to each of a fleet's URLs. Gives, by destination, why that failed, or ""."""
    loaded = load_fleet(fleet)
    destinations, mistakes = open_destinations(loaded)
    if mistakes:
        raise SiteError(str(fleet), mistakes)
    if not destinations:
        raise InputError(f"{fleet} has no `notify`, so there is nowhere to send a test message")
    body = f"A test message from the collector of {loaded.path.name} on {socket.gethostname()}."
    text = Text("info", "flaremeter: test", body)
    return {destination.name: destination.send(text).reason for destination in destinations}
