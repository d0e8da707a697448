"""A Modbus TCP gateway on loopback, in front of a simulator. It passes only standard functions."""

import contextlib
import struct
import time

from pymodbus.framer import FramerRTU

from support.line import SerialServer, clean

STANDARD = (3, 4, 6, 16)


class Gateway(SerialServer):
    """Answers after `delay_s`, and hangs up after every `hang_up_every` replies on a connection.

    As mbusd does, it gives exception 04 for another function, and 0B for a silent controller.
    `spoil` is as for a SerialServer, with the RTU request and the TCP reply.
    """

    def __init__(self, link, spoil=clean, *, delay_s=0, hang_up_every=0, functions=STANDARD):
        self.delay_s, self.hang_up_every, self.functions = delay_s, hang_up_every, functions
        self.connections = 0
        super().__init__(link, spoil)
        self.port = self.port.replace("socket", "tcp")

    def _serve(self, master):
        self.connections += 1
        replies = 0
        with master, master.makefile("rb") as stream, contextlib.suppress(OSError):
            while len(header := stream.read(7)) == 7:
                transaction, _, length, unit = struct.unpack(">HHHB", header)
                pdu = stream.read(length - 1)
                request = FramerRTU(None).encode(pdu, unit, 0)
                answer = bytes([pdu[0] | 0x80, 4])
                if pdu[0] in self.functions:
                    answer = self._exchange(request)[1:-2] or bytes([pdu[0] | 0x80, 0x0B])
                time.sleep(self.delay_s)
                reply = struct.pack(">HHHB", transaction, 0, len(answer) + 1, unit) + answer
                self._deliver(master, self.spoil(request, reply))
                replies += 1
                if replies == self.hang_up_every:
                    return


def rtu(address, pdu):
    return FramerRTU(None).encode(pdu, address, 0)


def read_request(start, count, address=1):
    return rtu(address, struct.pack(">BHH", 4, start, count))


def start_and_count(request):
    return struct.unpack_from(">HH", request, 2)


class FirstFirmware:
    """Shows a controller as firmware 0.1.0 does: no features, and no register past 599."""

    def _exchange(self, request):
        start, count = start_and_count(request)
        if request[1] not in (3, 4):
            return super()._exchange(request)
        if start + count > 600:
            return rtu(1, bytes([request[1] | 0x80, 2]))
        reply = super()._exchange(request)
        if reply and start <= 36 < start + count:
            features = 3 + 2 * (36 - start)
            return rtu(1, reply[1:features] + bytes(2) + reply[features + 2 : -2])
        return reply


class Caching:
    """Answers each read that it has seen before as it did the first time, for ever."""

    dead = False  # the controller behind it

    def __init__(self, *arguments, **options):
        self.cache = {}
        super().__init__(*arguments, **options)

    def _exchange(self, request):
        if request in self.cache:
            return self.cache[request]
        reply = b"" if self.dead else super()._exchange(request)
        if reply and request[1] in (3, 4):
            self.cache[request] = reply
        return reply

    def remember(self, start, counts):
        for count in counts:
            self._exchange(read_request(start, count))
