"""The collector: a round over a large fleet, and its memory over many rounds."""

import contextlib
import json
import multiprocessing
import os
import subprocess
import sys
import tempfile
import time
import urllib.request
from collections import Counter
from pathlib import Path
from unittest import mock

from flaremeter.collect.collector import Collector
from flaremeter.collect.poller import Poller
from support.cases import methane_nm3, simple_skid, write_site
from support.fleet import Webhook, dead_port, write_fleet
from support.gateway import Gateway

LIVE, DEAD = 80, 20
ROUNDS, WARM_UP = 1000, 200
get = urllib.request.build_opener(urllib.request.ProxyHandler({})).open


def main():
    for measure in (a_round, memory):
        # Memory that earlier benchmarks have freed would hide a leak.
        process = multiprocessing.get_context("spawn").Process(target=_alone, args=(measure,))
        process.start()
        process.join()
        assert process.exitcode == 0


def _alone(measure):
    with tempfile.TemporaryDirectory() as name, contextlib.ExitStack() as held:
        measure(Path(name), held)


def a_round(folder, held):
    """Each live site is the firmware on MicroPython, behind a gateway of its own."""
    ports, gateways = {}, []
    for number in range(LIVE + DEAD):
        home = folder / str(number)
        home.mkdir()
        if number < LIVE:
            skid = held.enter_context(simple_skid(home, {0: {}, 600: {}}))
            gateways.append(held.enter_context(Gateway(skid.link)))
            ports[f"{number}/site"] = gateways[-1].port
        else:
            write_site(home)
            ports[f"{number}/site"] = "tcp://" + held.enter_context(dead_port(hangs=number % 2))
    fleet = write_fleet(folder, ports, [held.enter_context(Webhook()).url], silent_minutes=0)
    command = [sys.executable, "-m", "flaremeter", "collect", fleet, "--once", "--json"]
    print(f"{LIVE + DEAD} sites, of which {DEAD // 2} refuse and {DEAD // 2} never answer")
    for label, delay_s in (("The first round", 0), ("A round with replies after 1.3 s", 1.3)):
        for gateway in gateways:
            gateway.delay_s = delay_s
        started_at, used_s = time.monotonic(), sum(os.times()[2:4])
        sites = json.loads(subprocess.run(command, capture_output=True).stdout)["sites"]
        took_s, used_s = time.monotonic() - started_at, sum(os.times()[2:4]) - used_s
        print(f"{label}: {took_s:.1f} s (target: at most 60), {used_s:.1f} s of processor time")
        assert Counter(site["state"] for site in sites) == {"notice": LIVE, "silent": DEAD}
        assert all(methane_nm3(folder / f"{number}/site.db") == 300 for number in range(LIVE))


def memory(folder, held):
    """Its flare goes out again and again, one destination is down, and the page is read."""
    steps = {600 * number: {"flame": int(number % 3 < 2)} for number in range(500)}
    skid = held.enter_context(simple_skid(folder, steps, speed=60))
    nobody = held.enter_context(dead_port(hangs=False))
    write_site(folder, name="dead.toml")
    ports = {"site": skid.link, "dead": f"tcp://{nobody}"}
    notify = [held.enter_context(Webhook()).url, f"json://{nobody}"]
    fleet = write_fleet(folder, ports, notify, watch_seconds=0.1, pull_minutes=1, silent_minutes=0)
    polls, poll = Counter(), Poller.poll

    def counted(poller):
        polls[poller.entry.key] += 1
        poll(poller)

    def resident_mb(rounds):
        while polls["site.toml"] < rounds:
            for page in ("", "site?file=site.toml", "metrics"):
                get(url + page).read()
            time.sleep(0.2)
        pages = int(Path("/proc/self/statm").read_text().split()[1])
        return pages * os.sysconf("SC_PAGE_SIZE") / 1e6

    held.enter_context(mock.patch.object(Poller, "poll", counted))
    collector = held.enter_context(Collector(fleet))
    url = collector.serve("0")
    collector.start()
    sizes = [resident_mb(rounds) for rounds in range(WARM_UP, WARM_UP + ROUNDS + 1, ROUNDS // 4)]
    assert methane_nm3(folder / "site.db") > 0
    print(f"Memory every {ROUNDS // 4} rounds: {', '.join(f'{mb:.1f}' for mb in sizes)} MB")
    print(f"Growth over {ROUNDS:,} rounds: {sizes[-1] / sizes[0] - 1:.1%} (target: at most 3 %)")
