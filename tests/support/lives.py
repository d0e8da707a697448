"""A project's whole life, in small: three crediting periods of four days, with its claims.

Its plant is changed and its terms are renewed, while claims, withdrawals, late imports and
adjustments come in a random order. The truth is worked out from the true gas, with no help from
the product.
"""

import datetime
import itertools
import math
from typing import NamedTuple

import numpy as np

import flaremeter
from flarefw.formats import records
from support.cases import write_site
from support.reporting import V4_T
from support.synthetic import Recorder, gas

FIRST_DAY, PERIOD_DAYS, PERIODS = datetime.date(2024, 3, 1), 4, 3
DAYS = PERIOD_DAYS * PERIODS
SITE = """
[site]
name = "A long life"
utc_offset = "+00:00"

[inputs]
flow = {{ terminal = "P1", per_pulse = {per_pulse}, unit = "Nm3" }}
engine_flow = {{ terminal = "P2", per_pulse = 0.01, unit = "Nm3" }}
total_flow = {{ terminal = "P3", per_pulse = 0.01, unit = "Nm3" }}
blower = {{ terminal = "P4", per_pulse = 1, unit = "Wh" }}
export = {{ terminal = "P5", per_pulse = 1, unit = "Wh" }}
ch4 = {{ terminal = "A1", range = [0, 100], unit = "%" }}
chamber = {{ terminal = "A4", range = [0, 1200], unit = "degC" }}
run = {{ terminal = "D1" }}

[electricity]
imported = "blower"
exported = "export"

[lines.{flare}]
kind = "enclosed_flare"
flow = "flow"
methane = "ch4"
chamber = "chamber"
min_chamber_c = 500
max_chamber_c = 1150
former_names = {former_names}
{other_lines}
[crediting_period]
from = {first_day}
to = {last_day}

[method]
gwp = {gwp}
adjustment_factor = {adjustment_factor}
grid_tco2_per_mwh = 0.5
"""
ENGINE = '[lines.engine]\nkind = "engine"\nflow = "engine_flow"\nmethane = "ch4"\nrunning = "run"\n'
TOTAL = '[lines.collected]\nkind = "total"\nflow = "total_flow"\nmethane = "ch4"\n'
TOTAL_SHARE = 0.96  # that the total meter reads of the other lines, so the lower-of rule binds
CHANGES = ("smaller flare", "line renamed", "new meter")
TROUBLES = ("plant down", "late import", "analyser high")
ACTS = ("claim", "claim again", "withdraw", "answer", "mistype", "skip")
EVENTS = {*CHANGES, *TROUBLES, *ACTS, "ACM0001-v4", "ACM0001-current", "engine", "total"}


class Terms(NamedTuple):
    method: str
    gwp: int
    adjustment_factor: float


def date_of(day):
    return FIRST_DAY + datetime.timedelta(days=int(day))


class Life:
    def __init__(self, folder, seed):
        self.folder, self.archive = folder, folder / "life.db"
        self.random = random = np.random.default_rng(seed)
        self.terms = [
            Terms(
                str(random.choice(["ACM0001-v4", "ACM0001-current"])),
                int(random.choice([21, 25, 28])),
                float(random.choice([0.1, 0.2, 0.3])),
            )
            for _ in range(PERIODS)
        ]
        self.has_engine, self.has_total = random.random(2) < 0.5
        self.events = {terms.method for terms in self.terms}
        self.events |= {*["engine"] * int(self.has_engine), *["total"] * int(self.has_total)}
        self.plant = {"flare": "flare", "former_names": [], "per_pulse": 0.01, "most_flow": 1500}
        self.period, self.mistyped_gwp, self.adjustments = 0, 0, ""
        self.smaller_from = None
        self.true_tco2e = {}  # by day; a day with no record earns nothing until it is imported
        self.answers = []  # that are still to be given, each a function
        self.recorder = Recorder(self.site_file())

    def site_file(self):
        terms, first = self.terms[self.period], self.period * PERIOD_DAYS
        text = SITE.format(
            **self.plant,
            other_lines=ENGINE * int(self.has_engine) + TOTAL * int(self.has_total),
            first_day=date_of(first),
            last_day=date_of(first + PERIOD_DAYS - 1),
            gwp=terms.gwp + self.mistyped_gwp,
            adjustment_factor=terms.adjustment_factor,
        )
        text += f'name = "{terms.method}"\n'
        if terms.method == "ACM0001-current":
            key = f"lines.{self.plant['flare']}.flow_range_nm3_per_h"
            # Imported rows have no controller's limits, so a new flare's must be dated for them.
            is_dated = "late import" in self.events and self.smaller_from is not None
            text += f'gas = "wet"\n{key} = [100, {1500 if is_dated else self.plant["most_flow"]}]\n'
            if is_dated:
                text += f"[[method.changes]]\nfrom = {self.smaller_from}\n{key} = [100, 900]\n"
        return write_site(self.folder, text + self.adjustments)

    # What happens at the site.

    def change_plant(self, change, day):
        self.events.add(change)
        if change == "smaller flare":
            self.plant["most_flow"], self.smaller_from = 900, date_of(day)
        elif change == "line renamed":
            self.plant |= {"flare": "north", "former_names": ["flare"]}
        else:  # it gives twice the pulses for the same gas
            self.plant["per_pulse"] = 0.005

    def live_a_day(self, day, trouble):
        self.events.add(trouble)
        step_h = 1 / 60 if trouble == "late import" else 1
        count, running = round(24 / step_h), trouble != "plant down"

        def wander(mean, share):
            return mean * (1 + self.random.normal(0, share, count))

        true = {
            "flare": wander(850 if self.plant["most_flow"] < 1000 else 950, 0.008) * running,
            "engine": wander(400, 0.008) * running * self.has_engine,
            "ch4": wander(0.5, 0.008),
            "chamber": wander(900 if running else 25, 0.008),
            "kw": wander(100 if running else 900, 0.008),
        }
        true["export_kw"] = true["engine"] * true["ch4"] * wander(3.5, 0.002)
        tco2e = self._true_tco2e(true, step_h)
        if trouble == "late import":
            self.answers.append(lambda: self._import(day, true, tco2e))
            return
        self.true_tco2e[day] = tco2e
        methane = true["ch4"].copy()
        if trouble == "analyser high":
            methane[2:22] *= 1.6
            self.answers.append(lambda: self._scale_analyser(day))
        self._record(day, true, methane, running)

    def _true_tco2e(self, true, step_h):
        terms = self.terms[self.period]
        destroyed_nm3 = ((0.9 * true["flare"] + true["engine"]) * true["ch4"]).sum() * step_h
        destroyed_nm3 *= TOTAL_SHARE if self.has_total else 1
        imported_t, exported_t = (true[key].sum() * step_h / 2000 for key in ("kw", "export_kw"))
        if terms.method == "ACM0001-v4":
            kept_t = destroyed_nm3 * V4_T * (1 - terms.adjustment_factor)
            return kept_t * terms.gwp + exported_t - imported_t
        kept_t = destroyed_nm3 * 0.000716 * (1 - 0.1 - terms.adjustment_factor)
        return kept_t * terms.gwp + exported_t - 1.2 * imported_t

    def _record(self, day, true, methane, running):
        lines = {self.plant["flare"]: gas(true["flare"], methane, running, chamber=true["chamber"])}
        if self.has_engine:
            lines["engine"] = gas(true["engine"], methane, running)
        if self.has_total:
            lines["collected"] = gas(TOTAL_SHARE * (true["flare"] + true["engine"]), methane)
        self.recorder.deploy(self.site_file())
        power = {key: true[key] for key in ("kw", "export_kw")}
        self.recorder.meter(str(date_of(day)), 24, "hour", flags=records.JUDGED, **power, **lines)
        self.recorder.save(self.archive)

    # What the owner does.

    def _import(self, day, true, tco2e):
        columns = {"flow": true["flare"] / 60, "ch4": 100 * true["ch4"], "chamber": true["chamber"]}
        columns |= {"blower": true["kw"] / 0.06, "export": true["export_kw"] / 0.06}
        if self.has_engine:
            columns |= {"engine_flow": true["engine"] / 60, "run": np.ones(1440, int)}
        if self.has_total:
            columns["total_flow"] = TOTAL_SHARE * (true["flare"] + true["engine"]) / 60
        times = np.datetime64(date_of(day), "m") + np.arange(1441)
        rows = zip(times[:-1], times[1:], *columns.values(), strict=True)
        text = "\n".join(",".join(map(str, row)) for row in [("start", "end", *columns), *rows])
        (self.folder / "scada.csv").write_text(text)
        flaremeter.import_history(self.site_file(), self.folder / "scada.csv", self.archive)
        self.true_tco2e[day] = tco2e

    def _scale_analyser(self, day):
        self.adjustments += (
            f"[[adjustments]]\nfrom = {date_of(day)}T02:00:00\nto = {date_of(day)}T22:00:00\n"
            'input = "ch4"\nscale = 0.625\nreason = "By construction"\napproved_by = "The test"\n'
        )

    def claim(self, first, last):
        days = date_of(first), date_of(last)
        made = flaremeter.report(
            self.site_file(), self.archive, *days, issue=True, proved_only=True
        )
        return made.summary

    def standing(self):
        return [claim for claim in flaremeter.claims(self.archive) if not claim["withdrawn"]]

    def claimed_tco2e(self):
        return sum(claim["tco2e"] for claim in self.standing())

    def due_tco2e(self):
        """The truth, from the first claimed day to the last. Unclaimed gains are not yet due."""
        spans = [(claim["from"], claim["to"]) for claim in self.standing()]
        is_claimed = {
            day: any(first <= str(date_of(day)) <= last for first, last in spans)
            for day in range(DAYS)
        }
        runs = [(key, list(days)) for key, days in itertools.groupby(is_claimed, is_claimed.get)]
        due = 0
        for number, (claimed, days) in enumerate(runs):
            tco2e = sum(self.true_tco2e.get(day, 0) for day in days)
            if claimed:
                due += tco2e
            elif 0 < number < len(runs) - 1:
                due += min(tco2e, 0)
        return due

    def act(self, act, today):
        self.events.add(act)
        start = self.period * PERIOD_DAYS
        if act in ("claim", "claim again"):
            first = today if act == "claim" else int(self.random.integers(0, today + 1))
            summary = self.claim(first, today)
            # A claim cannot be below nothing, so a debt may be left for the next one to repay.
            debt_tco2e = max(-summary["claimable_undoubted_tco2e"], 0)
            assert self.claimed_tco2e() <= self.due_tco2e() + debt_tco2e + 0.01, (act, today)
        elif act == "withdraw":
            own = [claim for claim in self.standing() if claim["from"] >= str(date_of(start))]
            if own:
                number = own[self.random.integers(len(own))]["number"]
                flaremeter.withdraw_claim(self.archive, number, reason="A slip", approved_by="Us")
        elif act == "answer" and self.answers:
            self.answers.pop(self.random.integers(len(self.answers)))()
        elif act == "mistype" and self.standing():
            self._claim_again_with_a_higher_gwp(self.standing()[-1])

    def _claim_again_with_a_higher_gwp(self, claim):
        first, last = (datetime.date.fromisoformat(claim[end]) for end in ("from", "to"))
        self.mistyped_gwp = 5
        summary = self.claim((first - FIRST_DAY).days, (last - FIRST_DAY).days)
        self.mistyped_gwp = 0
        debt_tco2e = max(-summary["claimable_undoubted_tco2e"], 0)
        assert self.claimed_tco2e() <= self.due_tco2e() + debt_tco2e + 0.01, "mistype"


def check_life(folder, seed):
    """Returns what happened in it."""
    life = Life(folder, seed)
    random = life.random
    changes = dict(
        zip(random.permutation(range(1, DAYS)), random.permutation(CHANGES)[:2], strict=False)
    )
    for day in range(DAYS):
        life.period = day // PERIOD_DAYS
        trouble = str(random.choice(TROUBLES)) if day and random.random() < 0.3 else ""
        if day in changes:
            life.change_plant(str(changes[day]), day)
            trouble = trouble.replace("late import", "")  # the controller is there to be deployed
        life.live_a_day(day, trouble)
        life.act(str(random.choice(ACTS, p=[0.3, 0.1, 0.15, 0.15, 0.1, 0.2])), day)
        if (day + 1) % PERIOD_DAYS == 0:  # before a renewal, every day of the period is claimed
            life.claim(day + 1 - PERIOD_DAYS, day)

    for answer in life.answers:
        answer()
    last = life.claim(0, DAYS - 1)
    debt_tco2e = max(-last["claimable_tco2e"], 0)
    truth_tco2e = sum(life.true_tco2e.values())
    assert last["claim_in_doubt_tco2e"] == 0, [each["code"] for each in last["findings"]]
    assert life.claimed_tco2e() - debt_tco2e in (
        math.floor(truth_tco2e - 0.01),
        math.floor(truth_tco2e + 0.01),
    )
    return life.events - {""}
