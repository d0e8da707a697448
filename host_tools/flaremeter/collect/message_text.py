"""Words one waiting message, or a summary of many, so that it fits the service that carries it."""

import bisect
from collections.abc import Callable, Sequence
from typing import NamedTuple

from flaremeter.collect.outbox import Message

_KINDS = ("failure", "warning", "success", "info")  # most urgent first


class Text(NamedTuple):
    kind: str
    title: str
    body: str


Fits = Callable[[Text], bool]


def urgency(message: Message) -> int:
    """Lower is more urgent."""
    return len(_KINDS) if message.outdated else _KINDS.index(message.kind)


def single(message: Message, *, is_retry: bool) -> Text:
    """A retry can arrive after a later message on its topic, so it says if there is one."""
    return Text(message.kind, _title(message) if is_retry else message.title, message.body)


def shortened(text: Text, fits: Fits) -> Text:
    """Without as many of its last lines as do not fit."""
    while not fits(text) and "\n" in text.body:
        text = text._replace(body=text.body.rpartition("\n")[0])
    return text


def summary(messages: Sequence[Message], fits: Fits) -> Text:
    """All of each, in order. Failing that, as many titles as fit, most urgent first."""
    by_urgency = sorted(messages, key=lambda message: (urgency(message), -message.number))
    kind, title = by_urgency[0].kind, f"flaremeter: {len(messages)} messages"
    in_order = sorted(messages, key=lambda message: message.number)
    whole = Text(kind, title, "\n\n".join(f"{_title(m)}\n{m.body}" for m in in_order))
    if fits(whole):
        return whole

    def with_titles(count: int) -> Text:
        lines = [_title(message) for message in by_urgency[:count]]
        if left_out := by_urgency[count:]:
            serious = sum(urgency(message) == 0 for message in left_out)
            lines.append(f"and {len(left_out)} more, {serious} of them serious")
        return Text(kind, title, "\n".join(lines))

    counts = range(1, len(messages) + 1)
    most = bisect.bisect(counts, False, key=lambda count: not fits(with_titles(count)))
    return with_titles(max(1, most))


def _title(message: Message) -> str:
    return f"{message.title} (no longer current)" if message.outdated else message.title
