"""Challenge and response for the two writes."""

import hashlib
import os
import struct


def _hmac(key: bytes, message: bytes) -> bytes:
    """HMAC-SHA-256 (RFC 2104), for keys of up to 64 bytes."""
    key += bytes(64 - len(key))
    inner = hashlib.sha256(bytes([byte ^ 0x36 for byte in key]) + message).digest()
    return bytes(hashlib.sha256(bytes([byte ^ 0x5C for byte in key]) + inner).digest())


class Guard:
    """A challenge serves once, and for two renewals at most."""

    def __init__(self, key: "bytes | None", serial: bytes, boots: int) -> None:
        self.key = key
        self._serial = serial
        self._boots = boots
        self._count = 0
        self.challenge = self._previous = self._fresh()

    def _fresh(self) -> bytes:
        # The counters make it unique even where the random source is poor.
        self._count += 1
        return struct.pack(">II", self._boots, self._count) + os.urandom(8)

    def renew(self) -> None:
        self._previous, self.challenge = self.challenge, self._fresh()

    def admits(self, command: bytes, response: bytes) -> bool:
        if not self.key:
            return False
        for challenge in (self.challenge, self._previous):
            expected = _hmac(self.key, self._serial + challenge + command)
            difference = 0  # no early exit: timing must not tell how much was right
            for index, byte in enumerate(response):
                difference |= byte ^ expected[index]
            if not difference:
                self.challenge = self._previous = self._fresh()
                return True
        return False
