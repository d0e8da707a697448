"""The outbox and its sender, through Apprise, against a service that misbehaves on purpose."""

import collections
import contextlib
import os
import random
import re

import apprise
import pytest

from flaremeter.collect import destinations
from flaremeter.collect.outbox import Message, Outbox
from flaremeter.collect.sender import Sender
from flaremeter.collect.state_file import StateFile

DAY_S = 86400


class Service(apprise.NotifyBase):
    """Goes through its recipients as Apprise's own services do. `behaviour` says how each acts."""

    service_name = "Test"
    request_rate_per_sec = 0
    body_maxlen = 100_000

    def __init__(self, recipients, behaviour):
        super().__init__()
        self.overflow_mode = apprise.OverflowMode.TRUNCATE
        self.recipients, self.behaviour = recipients, behaviour
        self.sends = collections.Counter()  # those that reached the service, by recipient
        self.received = {recipient: [] for recipient in recipients}

    def send(self, body, title="", **options):
        text, succeeded = f"{title}\n{body}".strip(), True
        for recipient in self.recipients:
            if self.is_delivered(recipient):
                continue
            action = self.behaviour(recipient, text)
            self.sends[recipient] += action != "down"
            if action in ("accept", "accept and stall"):
                self.received[recipient].append(text)
            if action == "accept":
                self.mark_delivered(recipient)
                continue
            succeeded = False
            try:
                errors = {"down": ConnectionRefusedError, "refuse": ValueError}
                raise errors.get(action, TimeoutError)
            except (OSError, ValueError):
                self.logger.warning("It failed.")
        return succeeded


class MemoryState:
    """A state file that needs no disk, for the tests that save thousands of times."""

    def __init__(self):
        self.loaded = {}

    def save(self, values):
        merged = self.loaded | values
        self.loaded = {key: value for key, value in merged.items() if value is not None}


class Rig:
    def __init__(self, monkeypatch, services, state=None):
        monkeypatch.setattr(destinations, "_open_service", services.get)
        self.now_s, self.urls, self.state = 0, list(services), state or MemoryState()
        self.restart()

    def restart(self):
        opened = [destinations.Destination(n, url) for n, url in enumerate(self.urls, 1)]
        self.outbox = Outbox(self.state)
        self.outbox.set_destinations([destination.key for destination in opened])
        self.senders = [Sender(each, self.outbox, lambda: self.now_s) for each in opened]

    def add(self, title, kind="failure", topic=""):
        self.outbox.add([Message(kind, title, "What is wrong.\nWhat to do.", topic)])

    def run(self, seconds=0, step_s=60):
        for now_s in range(self.now_s, self.now_s + seconds + 1, step_s):
            self.now_s = now_s
            for sender in self.senders:
                sender.send_due()


def alarms_in(texts):
    return collections.Counter(re.findall(r"alarm-\d+", " ".join(texts)))


# The last two put a filter and a recipient with an outage in one list.
SEEDS = [*range(int(os.environ.get("FLAREMETER_SEEDS", 4))), 46, 59]


@pytest.mark.parametrize("seed", SEEDS)
def test_every_alarm_reaches_every_working_recipient_once_in_few_sends(monkeypatch, seed):
    rng = random.Random(seed)
    poisoned = set()

    def outage(action):
        start_s = rng.randrange(600)
        end_s = start_s + rng.randrange(900)
        return lambda text: action if start_s <= rig.now_s < end_s else "accept"

    kinds = {
        "sound": lambda: lambda text: "accept",
        "down for a time": lambda: outage("down"),
        "refuses for a time": lambda: outage("refuse"),
        "stalls for a time": lambda: outage("stall"),
        "filters": lambda: (
            lambda text: "refuse" if alarms_in([text]).keys() & poisoned else "accept"
        ),
        "closed": lambda: lambda text: "refuse",
        "never answers": lambda: lambda text: "accept and stall",
    }
    services = {}
    for url in ("a", "b", "c"):
        acts = {kind: kinds[kind]() for kind in rng.sample(list(kinds), rng.randint(1, 3))}
        services[url] = Service(list(acts), lambda who, text, acts=acts: acts[who](text))
    rig = Rig(monkeypatch, services)

    alarms = []
    for _ in range(8):
        for _ in range(rng.choice([1, 1, 2, 14])):
            alarms.append(f"alarm-{len(alarms)}")
            if rng.random() < 0.1:
                poisoned.add(alarms[-1])
            rig.add(alarms[-1])
        rig.run()
        for service in services.values():  # no trouble of any other delays a sound recipient
            if "sound" in service.recipients:
                assert alarms_in(service.received["sound"]) == dict.fromkeys(alarms, 1)
        rig.run(rng.randrange(240), step_s=40)
        if rng.random() < 0.3:
            rig.restart()
    rig.run(3 * 3600, step_s=1200)
    alarms.append(f"alarm-{len(alarms)}")
    rig.add(alarms[-1])
    rig.run(80 * DAY_S, step_s=2 * DAY_S)
    sends = [service.sends.total() for service in services.values()]
    rig.run(80 * DAY_S, step_s=2 * DAY_S)
    assert [service.sends.total() for service in services.values()] == sends, "it never stops"

    for service in services.values():
        for kind, texts in service.received.items():
            counts = alarms_in(texts)
            if kind == "never answers":
                assert counts.keys() == set(alarms)
                if set(service.recipients) <= {kind, "sound"}:  # else it shares another's retries
                    assert max(counts.values()) <= 3
            elif kind != "closed":
                wanted = set(alarms) - poisoned if kind == "filters" else alarms
                assert counts == dict.fromkeys(wanted, 1), kind
            assert service.sends[kind] <= 26 * len(alarms)


def test_a_backlog_is_one_sms_to_each_number_with_its_alarms_first(monkeypatch):
    service = Service(["1", "2"], lambda *_: "down" if rig.now_s < 600 else "accept")
    service.body_maxlen, service.title_maxlen = 160, 0
    rig = Rig(monkeypatch, {"sms": service})
    for number in range(16):
        is_alarm = number in (3, 9)
        title = f"Site {number}: {'ALARM, unburnt gas' if is_alarm else 'calibration due'} (flare1)"
        rig.add(title, "failure" if is_alarm else "warning")
        rig.run()
    rig.run(1200)
    assert service.sends == {"1": 1, "2": 1}
    assert service.received["1"][0].splitlines() == [
        "flaremeter: 16 messages",
        "Site 9: ALARM, unburnt gas (flare1)",
        "Site 3: ALARM, unburnt gas (flare1)",
        "and 14 more, 0 of them serious",
    ]


def test_a_new_alarm_goes_before_retries_and_notices_but_not_before_its_own_past(monkeypatch):
    service = Service(["1"], lambda *_: "refuse" if rig.now_s == 0 else "accept")
    rig = Rig(monkeypatch, {"a": service})
    rig.add("north out", topic="north")
    rig.run()
    rig.now_s = 60
    rig.add("notice", "warning")
    rig.add("north ended", "success", topic="north")
    rig.add("south out")
    rig.run()
    titles = [text.splitlines()[0] for text in service.received["1"]]
    assert titles == ["south out", "notice", "north out (no longer current)", "north ended"]


def test_a_message_that_alone_is_refused_is_given_up(monkeypatch):
    service = Service(["1"], lambda _, text: "refuse" if "spam" in text else "accept")
    rig = Rig(monkeypatch, {"a": service})
    rig.add("spam")
    rig.run()
    rig.add("alarm-1")
    rig.run(DAY_S, step_s=1800)
    (sender,) = rig.senders
    assert [message.title for message in sender.given_up] == ["spam"] and not sender.failure()
    assert service.sends.total() <= 10 and alarms_in(service.received["1"]) == {"alarm-1": 1}


def test_a_mended_url_takes_over_what_its_recipients_lack_after_a_restart(monkeypatch, tmp_path):
    def behaviour(recipient, text):
        return "refuse" if recipient == "bbo@a.org" else "accept"

    wrong, mended = (
        Service(["ann@a.org", "bbo@a.org"], behaviour),
        Service(["ann@a.org", "bob@a.org"], behaviour),
    )
    for service, url in ((wrong, "wrong"), (mended, "mended")):
        with contextlib.closing(StateFile(tmp_path / "state")) as state:
            rig = Rig(monkeypatch, {url: service}, state)
            if service is wrong:
                rig.add("alarm-1")
            rig.run()
    assert [len(wrong.received["ann@a.org"]), *map(len, mended.received.values())] == [1, 0, 1]
