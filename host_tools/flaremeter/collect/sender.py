"""Decides what to send to one destination next, and what to do when a send fails."""

import logging
import math
import threading
import time
from collections import defaultdict
from collections.abc import Callable

from flaremeter.collect import message_text
from flaremeter.collect.destinations import Destination, Failure, Outcome
from flaremeter.collect.outbox import Delivery, Message, Outbox

MOST_TRIES = 25  # with the waits below, these take three days
_FIRST_WAIT_S, _WAIT_GROWTH = 5, 1.5
_RECONNECT_S = 15
# A send that had no answer may well have arrived, so it is repeated only twice.
_TRIES_FOR_NO_ANSWER = 9
# A message that is refused while others get through is likely to be refused for good.
_TRIES_FOR_REFUSED_ALONE = 3
_FAILURES_TO_REPORT = 3
_MOST_SINGLY = 10  # more messages than this become one summary
_MOST_SPLITS = 30
STUCK_SEND_S = 180  # a service that answers a byte at a time can outlast every time limit
_log = logging.getLogger(__name__)

Batch = list[tuple[Message, Delivery]]  # to be sent as one, to recipients who all lack them


class Sender:
    def __init__(
        self, destination: Destination, outbox: Outbox, clock: Callable[[], float] = time.time
    ) -> None:
        self.destination = destination
        self.given_up: list[Message] = []  # for the owner to report, and to empty
        self._outbox = outbox
        self._clock = clock
        self._logged_failure = ""
        self._busy = threading.Lock()
        self._sending_since = math.inf  # on the monotonic clock

    def waiting(self) -> Batch:
        return self._outbox.waiting(self.destination.key)

    def failure(self, *, repeated: bool = False) -> str:
        """Why messages are held up, or nothing. With `repeated`, only if they keep failing."""
        if time.monotonic() - self._sending_since >= STUCK_SEND_S:
            return "the service has not finished answering"
        failed = [delivery for _, delivery in self.waiting() if delivery.failures]
        if repeated and all(
            max(delivery.failures, delivery.tries_used) < _FAILURES_TO_REPORT for delivery in failed
        ):
            return ""
        return max(failed, key=lambda delivery: delivery.tried_s).failure if failed else ""

    def reaches_nobody(self) -> bool:
        """Whether it keeps failing, for every recipient and every message."""
        failed = [delivery for _, delivery in self.waiting() if delivery.failures]
        partly_works = failed and (failed[-1].reached or failed[-1].passed_by)
        return bool(self.failure(repeated=True)) and not partly_works

    def end_waits(self, shorter_than_s: float) -> None:
        with self._outbox.editing(self.destination.key) as waiting:
            for _, delivery in waiting:
                if delivery.wait_s < shorter_than_s:
                    delivery.wait_s = 0

    def send_due(self, stop: Callable[[], bool] = lambda: False) -> None:
        """It chooses afresh after each send, so a new alarm waits for that one send at most."""
        if self._busy.acquire(blocking=False):
            try:
                self._send_due(stop)
            finally:
                self._busy.release()

    def _send_due(self, stop: Callable[[], bool]) -> None:
        now_s = self._clock()
        retried: set[int] = set()  # slow failures must not keep one call going for ever
        while not stop() and (batch := self._next_batch(now_s, retried)):
            retried |= {message.number for message, delivery in batch if delivery.failures}
            outcome = self._send(batch)
            if len(batch) > 1 and outcome.text_may_be_the_cause:
                self._send_in_parts(batch)

    def _next_batch(self, now_s: float, retried: set[int]) -> Batch:
        """New messages go before retries, and retries that have failed least go first."""
        queues: dict[tuple[bool, tuple[str, ...]], Batch] = defaultdict(list)
        for message, delivery in self.waiting():
            if math.isfinite(delivery.wait_s):
                queues[delivery.failures > 0, tuple(delivery.reached)].append((message, delivery))

        def is_due(message: Message, delivery: Delivery) -> bool:
            if not delivery.wait_s:
                return True
            waited_s = now_s - delivery.tried_s
            clock_went_back = delivery.tried_s > self._clock()
            return message.number not in retried and (
                waited_s >= delivery.wait_s or clock_went_back
            )

        due = [pair for queue in queues.values() for pair in queue if is_due(*pair)]
        if not due:
            return []
        first, progress = min(due, key=lambda p: (p[1].failures, message_text.urgency(p[0])))
        queue = queues[progress.failures > 0, tuple(progress.reached)]
        if len(queue) > _MOST_SINGLY:
            return queue
        if first.topic:  # a trouble's start and end keep their order
            return [next(pair for pair in due if pair[0].topic == first.topic)]
        return [(first, progress)]

    def _send_in_parts(self, summary: Batch) -> None:
        """One message's text may have sunk a summary. If another goes alone, find it by halving."""
        probe = min(summary, key=lambda pair: (pair[1].failures, message_text.urgency(pair[0])))
        if not self._send([probe]).reached:
            return
        parts = [[pair for pair in summary if pair is not probe]]
        for _ in range(_MOST_SPLITS):
            if not parts:
                return
            part = parts.pop()
            if self._send(part).text_may_be_the_cause and len(part) > 1:
                parts += [part[len(part) // 2 :], part[: len(part) // 2]]

    def _send(self, batch: Batch) -> Outcome:
        destination, (first, progress) = self.destination, batch[0]
        if len(batch) == 1:
            text = message_text.single(first, is_retry=progress.failures > 0)
            if not destination.sends_pieces:
                text = message_text.shortened(text, destination.fits)
        else:
            text = message_text.summary([message for message, _ in batch], destination.fits)
        self._sending_since = time.monotonic()
        try:
            outcome = destination.send(text, skip=progress.reached)
        finally:
            self._sending_since = math.inf
        if outcome.failure and outcome.reason != self._logged_failure:
            _log.warning("cannot send to %s: %s", destination.name, outcome.reason)
        self._logged_failure = outcome.reason

        numbers = {message.number for message, _ in batch}
        with self._outbox.editing(destination.key) as waiting:
            for message, delivery in waiting:
                if message.number in numbers:
                    self._note_outcome(message, delivery, outcome, alone=len(batch) == 1)
                elif delivery.failures and (working := {*outcome.reached} - {*delivery.reached}):
                    # Someone who lacks this message has just taken another, so try it again now.
                    delivery.passed_by = sorted(working.union(delivery.passed_by))
                    delivery.wait_s = 0
        return outcome

    def _note_outcome(
        self, message: Message, delivery: Delivery, outcome: Outcome, *, alone: bool
    ) -> None:
        key = self.destination.key
        # News of this destination's own trouble is only for those of its recipients who work.
        if not outcome.failure or message.about_destination == key:
            del message.deliveries[key]
            return
        delivery.reached = sorted({*delivery.reached, *outcome.reached})
        delivery.passed_by = sorted({*delivery.passed_by} - {*outcome.reached})
        delivery.failures += 1
        delivery.failure, delivery.tried_s = outcome.reason, self._clock()
        if outcome.failure is Failure.NO_CONNECTION:
            delivery.wait_s = _RECONNECT_S
            return
        passed_over = alone and bool(delivery.passed_by)
        if outcome.failure is Failure.NO_ANSWER:
            delivery.tries_used += _TRIES_FOR_NO_ANSWER
        elif outcome.failure is Failure.REFUSED and passed_over:
            delivery.tries_used += _TRIES_FOR_REFUSED_ALONE
        else:
            delivery.tries_used += 1

        if delivery.tries_used < MOST_TRIES:
            delivery.wait_s = _FIRST_WAIT_S * _WAIT_GROWTH**delivery.tries_used
            return
        delivery.wait_s = math.inf  # until another message shows that a recipient works again
        if passed_over:  # it is given up, but only for the recipients who take other messages
            self.given_up.append(message)
            delivery.reached, delivery.passed_by = sorted(delivery.reached + delivery.passed_by), []
            if set(outcome.missed) <= set(delivery.reached):
                del message.deliveries[key]
