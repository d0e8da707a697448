"""collect."""

import argparse
import contextlib
import json
import signal
import time
from collections.abc import Iterator
from typing import TYPE_CHECKING

from flaremeter.cli.common import Commands, add_command, add_path, positive, warn
from flaremeter.errors import InputError

if TYPE_CHECKING:
    from flaremeter.collect.collector import Collector


def register(commands: Commands) -> None:
    parser = add_command(
        commands,
        "collect",
        collect,
        "fleet.toml --listen 127.0.0.1:8080",
        "fleet.toml --once --json",
        "fleet.toml --test-message",
    )
    add_path(parser, "fleet", "the fleet file")
    parser.add_argument("--json", action="store_true", help="print each site's state, as JSON")
    text = "seconds to wait for each reply, at sites that give no timeout_seconds"
    parser.add_argument("--timeout", type=positive, metavar="S", help=text)
    modes = parser.add_mutually_exclusive_group()
    text = (
        "poll and pull once; exit 1 if a site is in alarm, silent or at fault, or a message fails"
    )
    modes.add_argument("--once", action="store_true", help=text)
    text = "serve the page and /metrics; a port alone means this computer only"
    modes.add_argument("--listen", metavar="HOST:PORT", help=text)
    text = "send a test message to each URL of `notify`, and stop"
    modes.add_argument("--test-message", action="store_true", help=text)


def collect(arguments: argparse.Namespace) -> int:
    """Watch a fleet of sites, keep their archives filled, and report their problems.

    It runs until it is stopped. One message is sent when a trouble starts, and one when it ends.
    """
    from flaremeter.collect.collector import Collector

    if arguments.test_message:
        return _test(arguments)
    with service_log(), Collector(arguments.fleet, timeout_s=arguments.timeout) as collector:
        if arguments.once:
            return _once(collector, arguments.json)
        for warning in collector.snapshot().warnings:
            warn(warning)
        with until_stopped():
            url = None if arguments.listen is None else collector.serve(arguments.listen)
            collector.start()
            if not arguments.json:
                page = f", with the page at {url}" if url else ""
                _say(f"ready: watching {arguments.fleet}{page}")
            while True:
                time.sleep(collector.fleet.watch_s)
                if arguments.json:
                    _say(json.dumps(collector.snapshot().as_json() | {"page": url}))
    return 0


def _once(collector: "Collector", as_json: bool) -> int:
    fleet = collector.once()
    if as_json:
        print(json.dumps(fleet.as_json(), indent=2))
    else:
        for site in fleet.sites:
            headlines = ", ".join(episode.trouble.headline for episode in site.episodes)
            print(f"{site.level.name:<7}{site.record.name}{headlines and ': '}{headlines}")
    for warning in fleet.warnings:
        warn(warning)
    if fleet.mistakes:
        return InputError.exit_status
    return 0 if fleet.well else 1


def _test(arguments: argparse.Namespace) -> int:
    from flaremeter.collect.destinations import send_test_message

    failures = send_test_message(arguments.fleet)
    if arguments.json:
        print(json.dumps({"failures": failures}, indent=2))
    else:
        for name, failure in failures.items():
            print(f"{name}: {f'FAILED: {failure}' if failure else 'sent'}")
    return int(any(failures.values()))


def _say(line: str) -> None:
    with contextlib.suppress(OSError):  # a log on a full disk must not end the watch
        print(line, flush=True)


@contextlib.contextmanager
def service_log() -> Iterator[None]:
    """The collector's messages, and its own troubles, on standard error."""
    import logging

    handler = logging.StreamHandler()
    handler.setFormatter(logging.Formatter("%(asctime)s %(message)s", "%Y-%m-%d %H:%M:%S"))
    log = logging.getLogger("flaremeter.collect")
    log.setLevel(logging.INFO)
    log.addHandler(handler)
    try:
        yield
    finally:
        log.removeHandler(handler)


@contextlib.contextmanager
def until_stopped() -> Iterator[None]:
    """Ctrl-C and a service manager's request are the usual ways to end, and no failure."""
    for name in (signal.SIGTERM, signal.SIGINT):
        signal.signal(name, signal.default_int_handler)
    with contextlib.suppress(KeyboardInterrupt):
        yield
