"""Gives a signed command so that it takes effect once, and finds out whether it did.

Each try is signed against the challenge of a snapshot that shows it not yet done. The controller
drops every challenge when it takes a command, so of all the tries in flight only one can count.
An acknowledgement can be lost, and a gateway's own retry is refused: the change log decides.
"""

import hmac
import struct
from collections.abc import Callable

from flarefw.formats import blocks, events, registers
from flaremeter.errors import DeviceError, NoAnswerError
from flaremeter.link.link import Link, NoPagesError, RefusedError, Registers
from flaremeter.link.ports import is_network

_TRIES = 4
_WRONG_RESPONSE, _STORAGE_FAILED = 3, 4  # the controller's exceptions
_SILENCE, _OLD_CHALLENGE = -1, -2  # a try's other outcomes
_UNKNOWN = "the command may or may not have taken effect: see `flaremeter events`"


def give(link: Link, key: bytes, command: int, terminal: int, value: Callable[[], int]) -> None:
    """Returns once it is known to be done. A DeviceError says if it was not, or may have been."""
    first = head = link.head()
    identity = first.group(registers.IDENTITY)
    if not identity["has_key"]:
        raise DeviceError("the controller has no key, so it takes no writes: deploy it again")
    sent: list[int] = []
    outcomes: list[int] = []
    while len(sent) < _TRIES and not _key_is_wrong(outcomes):
        sent.append(value())
        body = struct.pack(">HHQ", command, terminal, sent[-1])
        challenge = head.group(registers.STATUS)["challenge"]
        response = hmac.digest(key, identity["serial"] + challenge + body, "sha256")[:16]
        if outcomes[-1:] == [_SILENCE] and is_network(link.port):
            link.close()  # some gateways hang up after each reply, so dial afresh
        try:
            outcome = _try(link, body + response, challenge)
            if outcome is None:
                return
            head = link.head()
            done = _is_logged(link, first, head, command, terminal, sent)
        except DeviceError as error:
            raise DeviceError(f"{_UNKNOWN}. The cause: {error}") from error
        if done and outcome == _STORAGE_FAILED and _cannot_save(head):
            raise DeviceError(
                "the command took effect, but a restart may undo it, as the controller has "
                "trouble with its flash: see `flaremeter status`"
            )
        if done:
            return
        outcomes.append(outcome)
    raise DeviceError(_failure(link, outcomes, head))


def _try(link: Link, signed: bytes, challenge: bytes) -> int | None:
    """None if the command was acknowledged, and else the outcome."""
    try:
        link.write(registers.COMMAND[0], signed)
    except NoAnswerError:
        return _SILENCE
    except RefusedError as error:
        if error.code == _WRONG_RESPONSE and _challenge_now(link) != challenge:
            return _OLD_CHALLENGE
        return error.code
    return None


def _challenge_now(link: Link) -> bytes:
    """A read of the status alone can be put in far more ways than one of the head."""
    status = link.read(
        registers.STATUS[0], struct.calcsize(registers.layout(registers.STATUS)) // 2
    )
    return bytes(status.group(registers.STATUS)["challenge"])


def _key_is_wrong(outcomes: list[int]) -> bool:
    return outcomes.count(_WRONG_RESPONSE) >= 2  # once may be a garbled command


def _cannot_save(head: Registers) -> bool:
    alarms = head.group(registers.STATUS)["alarms"]
    return bool(alarms & (registers.STORAGE_FAULT | registers.DISK_FULL))


def _failure(link: Link, outcomes: list[int], head: Registers) -> str:
    if _key_is_wrong(outcomes):
        return "the controller refused the key: use the file made when it was deployed"
    if outcomes[-1] == _STORAGE_FAILED and _cannot_save(head):
        return "the controller could not log the change, so it changed nothing: see `status`"
    if _SILENCE in outcomes:
        return (
            f"no answer to the command on {link}, and it has not taken effect so far. One that is "
            "held up on the way could, for 2 minutes: look at `events` after that. Is the gateway "
            "set to pass only reads?"
        )
    if _OLD_CHALLENGE in outcomes:
        return (
            f"the command changed nothing, because the challenges read on {link} were out of "
            "date. The gateway seems to answer from its cache: turn that off (it is often called "
            "storage mode), or try again in a minute"
        )
    return (
        f"the command was refused with Modbus exception {outcomes[-1]:02d}, and changed nothing. "
        "Is the gateway set to pass only reads?"
    )


def _is_logged(
    link: Link, before: Registers, now: Registers, command: int, terminal: int, values: list[int]
) -> bool:
    """Whether the change log gained this command between two snapshots."""
    old, new = (head.group(registers.LOG, blocks.CHANGE) for head in (before, now))
    if old == new:
        return False
    wanted = (events.MAINTENANCE, terminal)
    if command == registers.SET_CLOCK:
        wanted = (events.CLOCK, events.BY_MODBUS)
    try:
        for number in range(max(1, old["last_block"]), new["last_block"] + 1):
            start = old["last_bytes"] if number == old["last_block"] else blocks.HEADER_BYTES
            _, data = link.block(blocks.CHANGE, number)
            for numbers, _ in events.decode(data, start):
                event = dict(zip(events.FIELDS, numbers, strict=True))
                if (event["kind"], event["subject"]) == wanted and event["new"] in values:
                    return True
    except NoPagesError:
        return _shows(now, command, terminal, values)
    except ValueError as error:
        raise DeviceError(f"the controller's change log is malformed: {error}") from error
    return False


def _shows(head: Registers, command: int, terminal: int, values: list[int]) -> bool:
    """Where the log has grown but cannot be read: whether the state is what was asked for."""
    state = head.group(registers.STATUS)
    if command == registers.SET_CLOCK:
        return bool(-events.SLEW_LIMIT_S <= state["time_s"] - values[0] <= 300)
    return bool(state["maintained_inputs"] >> terminal & 1) == bool(values[0])
