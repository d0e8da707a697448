"""What the files of a window supply, input by input, where the controller has nothing."""

from collections.abc import Callable, Iterator
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from flaremeter.core.arrays import Bools, Floats, Ints
from flaremeter.core.spans import Spans
from flaremeter.imports import row_gas
from flaremeter.site.lines import KINDS
from flaremeter.timeline.columns import FAULT
from flaremeter.timeline.files import line_inputs as methane
from flaremeter.timeline.files.import_order import ELECTRICITY, RUNNING, Source
from flaremeter.timeline.files.line_inputs import Inputs
from flaremeter.timeline.files.metered_totals import Metered
from flaremeter.timeline.files.row_remainder import Known, Remainder, remainder
from flaremeter.timeline.files.source_choice import NONE, Choice, Offer
from flaremeter.timeline.files.time_pieces import Placed, ratio

_MEANS = ("methane", "temperature", "pressure", "chamber", "valve")
_HOUR_S = 3605  # a logger's hourly stamps wander by a few seconds


class LeftOver(NamedTuple):
    """How much of a source's totals no time was found for, in rows that others know in part."""

    seq: int
    lines: tuple[str, ...]
    role: str
    start_s: int
    end_s: int
    amount: float
    total: float


class Conflict(NamedTuple):
    """Where a source says otherwise than the one that is used."""

    seq: int
    line: str
    role: str
    spans: Spans


class Supply:
    """A total is given for each piece as if all of that piece's time were open."""

    def __init__(self, metered: Metered) -> None:
        self.window, self._metered = metered.window, metered
        self._placed = self.window.placed()
        self._choices: dict[tuple[str, str], Choice] = {}
        self.left_over: list[LeftOver] = []
        names = dict.fromkeys(name for each in self._placed for name in each.table.lines)
        self.lines = {name: self._readings(name) for name in names}
        self._share_gas()
        self.electricity_wh = {
            role: self._conserved(ELECTRICITY, role, self._choose(ELECTRICITY, role))
            for role in ("imported", "exported")
            if any(each.source.has(ELECTRICITY, role) for each in self._placed)
        }

    def lacked(self, line: str) -> Bools:
        """The pieces in which no controller has this line."""
        return ~self.window.covered | (self._metered[line, "", "lacked_s"] > 0)

    def needed(self, line: str, role: str = "") -> Bools:
        """The pieces in which a file may be of use."""
        if line == ELECTRICITY:
            return self._metered.known(line, role).open_s > 0
        return self.lacked(line) | (self._metered[line, "", "faulty_s"] > 0)

    def has_column(self, line: str, role: str) -> Bools:
        found = np.zeros(len(self.window), bool)
        for offer in self._choices[line, role].offers if (line, role) in self._choices else ():
            found[offer.placed.at] = True
        return found

    def used(self) -> Iterator[tuple[int, Bools]]:
        """Pieces in which a source's word is asked for, and taken."""
        for (line, role), choice in self._choices.items():
            needed = self.needed(line, role)
            for offer in choice.offers:
                yield offer.placed.source.seq, needed & (choice.rank == offer.placed.rank)

    def conflicts(self) -> Iterator[Conflict]:
        for (line, role), choice in self._choices.items():
            for placed, marked in choice.overruled():
                if line != ELECTRICITY and not placed.source.has(line, "flow"):
                    marked &= ~choice.preferred  # a spare yields to the gas's own file
                if (marked := marked & self.needed(line, role)).any():
                    yield Conflict(placed.source.seq, line, role, self.window.spans(marked))

    def _choose(self, line: str, role: str, home: Ints | None = None) -> Choice:
        """A flow that has its methane goes first; for other inputs, the source of rank `home`."""
        offers = []
        for placed in self._placed:
            if not placed.source.has(line, *(RUNNING if role == "hours" else [role])):
                continue
            replaced = np.zeros(len(self.window), bool)
            for other in self._placed[: placed.rank]:
                replaced[other.at] |= other.source.supersedes(placed.source, line, role)
            preferred = np.zeros(len(placed.at), bool)
            if role == "flow":
                preferred = row_gas.gives_methane(placed.table, line)[placed.rows]
            elif home is not None:
                preferred = home[placed.at] == placed.rank
            values = _said(placed, line, role)[placed.rows]
            offers.append(Offer(placed, values, replaced[placed.at], preferred))
        choice = self._choices[line, role] = Choice(self.window, offers)
        return choice

    def _told(self, ranks: Ints, tell: Callable[[Source], bool]) -> Any:
        """For each piece, whether this is true of the source of that rank."""
        return np.array([*(tell(each.source) for each in self._placed), False])[ranks]

    def _readings(self, line: str) -> Inputs:
        """All but the gas and the share of it that was burnt."""
        flow = self._choose(line, "flow")
        home = flow.rank.copy()  # the file that gives the gas, or that has a blank for it
        for placed, _, replaced, _ in flow.offers:
            home[placed.at[~replaced & (home[placed.at] == NONE)]] = placed.rank
        means = {role: self._choose(line, role, home) for role in _MEANS}
        hours, chamber, valve = self._choose(line, "hours", home), means["chamber"], means["valve"]

        def at_home(*roles: str) -> Any:
            return self._told(home, lambda source: source.has(line, *roles))

        def was_wired(role: str) -> Any:
            return self._told(home, lambda source: bool(source.fact(line, role)))

        kind, normalised = np.full(len(home), NONE), np.ones(len(home), bool)
        lit = np.ones(len(home))
        for placed in (each for each in self._placed if line in each.table.lines):
            wiring, own = placed.table.lines[line], home == placed.rank
            kind[own], normalised[own] = KINDS.index(wiring.kind), wiring.normalised
            own = chamber.rank == placed.rank
            lit[own] = methane.within_limits(wiring, chamber.value[own])

        unproved = ~hours.found & ~chamber.found
        lacking = {role: at_home(role) & ~choice.found for role, choice in means.items()}
        lacking |= {"flow": ~flow.found, "methane": ~means["methane"].found}
        lacking["running"] = at_home(*RUNNING) & ~hours.found | unproved & was_wired("running")
        lacking["chamber"] |= unproved & was_wired("chamber")
        for role in ("temperature", "pressure"):
            lacking[role] |= ~normalised & ~means[role].found
        running = (self._conserved(line, "hours", hours) / self.window.seconds).clip(0, 1)
        proved = (home != NONE) & ~lacking["running"] & ~lacking["chamber"]
        return Inputs(
            kind=kind,
            gas_m3=np.full(len(home), np.nan),
            normalised=normalised,
            methane=means["methane"].value,
            temperature=means["temperature"].value,
            pressure=means["pressure"].value,
            chamber=chamber.value,
            valve=np.where(valve.found | at_home("valve"), valve.value, 1),
            running=running,
            by_hours=at_home("hours") | self._told(hours.rank, lambda s: s.has(line, "hours")),
            operating=proved * lit * np.where(hours.found, running, 1),
            burnt=np.zeros(len(home)),
            long_methane=means["methane"].row_s > _HOUR_S,
            own_methane=means["methane"].preferred,
            flow_row_s=flow.row_s,
            flame_row_s=np.where(hours.found, hours.row_s, chamber.row_s),
            flags=np.sum([FAULT[role] * lacks for role, lacks in lacking.items()], axis=0),
        )

    def _conserved(self, line: str, role: str, choice: Choice) -> Floats:
        known, given = self._metered.known(line, role), np.full(len(self.window), np.nan)
        for preferred in (True, False):
            for placed, *_ in choice.offers:
                if not (taken := choice.taken(placed, preferred)).any():
                    continue
                totals = _totals(placed, line, role)
                inside = Known(*(each[placed.at] for each in known))
                left = remainder(placed, totals, inside, [choice], earns=role != "imported")
                at, rows = placed.at[taken], placed.rows[taken]
                given[at] = left.amount[rows] * ratio(self.window.seconds[at], left.open_s[rows])
                known.settle(at, given[at] * known.open_s[at] / self.window.seconds[at])
                if line == ELECTRICITY:
                    self._note(placed, (), role, totals, left, taken)
        return given

    def _share_gas(self) -> None:
        """Gas is conserved for each meter that a file has, over all the lines on it."""
        for preferred in (True, False):
            for placed in self._placed:
                for names in row_gas.lines_by_meter(placed.table).values():
                    taken = np.array(
                        [self._choices[n, "flow"].taken(placed, preferred) for n in names]
                    )
                    if taken.any():
                        self._share_meter(placed, names, taken)

    @cached_property
    def _known_gas(self) -> dict[str, tuple[Known, Known]]:
        """For each line: as m3 and as Nm3, so that a file is set against like readings."""
        found = {}
        for name, inputs in self.lines.items():
            read_m3, read_nm3 = (
                self._metered[name, "flow", key] for key in ("read_m3", "read_nm3")
            )
            as_read = self._metered.known(name, "flow")._replace(
                amount=read_m3 + read_nm3 / inputs.nm3_per_m3
            )
            found[name] = as_read, self._metered.known(name, "flow")
        return found

    def _share_meter(self, placed: Placed, names: list[str], taken: Bools) -> None:
        at, rows, lines = placed.at, placed.rows, [self.lines[name] for name in names]
        normalised = placed.table.lines[names[0]].normalised
        known = [self._known_gas[name][normalised] for name in names]
        amount, open_s, idle_s = (
            np.array([each[at] for each in figure]) for figure in zip(*known, strict=True)
        )
        meter = Known(amount.sum(axis=0), open_s.max(axis=0), idle_s.min(axis=0))
        totals = placed.column(names[0], "flow")
        left = remainder(placed, totals, meter, [self._choices[name, "flow"] for name in names])
        self._note(placed, tuple(names), "flow", totals, left, taken.any(axis=0))

        # A controller's records say for themselves which valves were open.
        by_hours = [
            line.by_hours & self.lacked(name) & ~self.has_column(name, "valve")
            for name, line in zip(names, lines, strict=True)
        ]
        weights, burnt = methane.share_out(
            np.array([line.operating[at] for line in lines]),
            np.nan_to_num([line.running[at] for line in lines]),
            np.array([line.valve[at] for line in lines]),
            np.all(by_hours, axis=0)[at],
        )
        weights = np.where((weights * open_s).any(axis=0), weights * open_s, open_s)
        gas = left.amount[rows] * ratio(meter.open_s, left.open_s[rows])
        gas = gas * ratio(weights, weights.sum(axis=0))
        for n, (name, line) in enumerate(zip(names, lines, strict=True)):
            own, given = at[taken[n]], gas[n][taken[n]]
            line.gas_m3[own] = given * ratio(self.window.seconds[own], open_s[n][taken[n]])
            line.burnt[own] = burnt[n][taken[n]]
            factor = line.nm3_per_m3[own]
            as_m3, as_nm3 = self._known_gas[name]
            as_m3.settle(own, given / factor if normalised else given)
            as_nm3.settle(own, given if normalised else given * factor)

    def _note(
        self,
        placed: Placed,
        lines: tuple[str, ...],
        role: str,
        totals: Floats,
        left: Remainder,
        taken: Any,
    ) -> None:
        rows = np.flatnonzero((placed.by_row(taken) > 0) & (left.open_s < placed.lengths_s))
        if len(rows):
            span_s = int(placed.table.start_s[rows[0]]), int(placed.table.end_s[rows[-1]])
            amounts = float(left.left_over[rows].sum()), float(totals[rows].sum())
            self.left_over.append(LeftOver(placed.source.seq, lines, role, *span_s, *amounts))


def _totals(placed: Placed, line: str, role: str) -> Floats:
    if role == "hours":
        return row_gas.running_share(placed.table, line) * placed.lengths_s
    return placed.column(line, role)


def _said(placed: Placed, line: str, role: str) -> Floats:
    """Each row's mean, or its total as a rate that another file's can be compared with."""
    if role in _MEANS:
        return placed.column(line, role)
    totals = _totals(placed, line, role)
    if role == "flow":
        nm3 = row_gas.normal_m3(placed.table, line)
        sharing = next(
            each for each in row_gas.lines_by_meter(placed.table).values() if line in each
        )
        totals = np.where(np.isnan(nm3), totals, nm3) / len(sharing)
    return totals / placed.lengths_s
