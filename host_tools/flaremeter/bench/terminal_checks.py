"""The checks for which a technician puts a signal on each terminal, or watches an output."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

from flaremeter.bench.probe import Check, Probe, judge
from flaremeter.errors import DeviceError
from flaremeter.field.prompts import ask_number, ask_yes

_HOLD_S = 1800
_LOOP_ERROR = 0.008  # of the reading: the error budget's plain sum, and a hand-held source's
_INPUT_MEND = "Check its wire, its 24 V and its input stage."

Readings = dict[str, int | None]


class _SkippedError(Exception):
    pass


@dataclass
class Technician:
    probe: Probe
    ask: Callable[[str], str]
    tell: Callable[[str], None]

    def checks(self) -> Iterator[Check]:
        """Broken off, this leaves the inputs under maintenance: a test signal may still be on."""
        inputs = self.probe.facts["config"]["inputs"]
        before_s = {
            spec["terminal"]: self.probe.facts["maintenance"].get(spec["terminal"], 0)
            for spec in inputs
        }
        self._maintain({terminal: max(left_s, _HOLD_S) for terminal, left_s in before_s.items()})
        self.tell("Answer s to skip a terminal.")
        kinds = {"A": self._loop, "P": self._pulses, "D": self._contact}
        steps: list[tuple[str, Callable[[str, str], Check], str]] = [
            (f"{spec['terminal']} {spec['name']}", kinds[spec["terminal"][0]], spec["terminal"])
            for spec in inputs
        ]
        pins = self.probe.wiring["pins"]
        if "supply_fail" in pins:
            steps.append(("supply-fail input", self._contact, "supply_fail"))
        if "alarm" in pins:
            steps.append(("alarm output", self._output, "alarm"))
        if pins["lights"]:
            steps.append(("light", self._output, "light"))
        for name, step, terminal in steps:
            try:
                yield step(name, terminal)
            except _SkippedError:
                yield Check(name, "skip", "skipped")
        self.ask("Take every test signal off and connect the process again, then press Enter. ")
        self._maintain(before_s)

    def _maintain(self, seconds: dict[str, int]) -> None:
        if not all(self.probe("maintain", *entry) for entry in seconds.items()):
            raise DeviceError("the controller could not log maintenance: its flash takes no writes")

    def _ask(self, prompt: str) -> str:
        if (answer := self.ask(prompt)).strip().lower() in ("s", "skip"):
            raise _SkippedError
        return answer

    def _loop(self, name: str, terminal: str) -> Check:
        before: Readings = self.probe("inputs")
        prompt = f"{name}: apply a steady current. How much? [12 mA] "
        applied_ma = ask_number(self._ask, self.tell, prompt, 12, (4, 20), "mA")
        after: Readings = self.probe("inputs")

        def fits(current_na: int | None) -> bool:
            return current_na is not None and abs(current_na / 1e6 / applied_ma - 1) <= _LOOP_ERROR

        if (read_na := after[terminal]) is None:
            return Check(name, "FAIL", "no reading", "Repair its converter first.")
        found = f"{read_na / 1e6:.3f} mA for {applied_ma:g}"
        followed = [other for other in after if fits(after[other]) and not fits(before[other])]
        if fits(read_na) and not followed:
            self.tell("It read that already, which proves nothing. Apply another current.")
            return self._loop(name, terminal)
        if read_na < 1e6:
            mend = "No current flows. Check its wires, their polarity and its protection."
        else:
            mend = "Check the shunt's value, and that its clamp does not leak."
        return self._verdict(name, terminal in followed, found, followed, mend)

    def _pulses(self, name: str, terminal: str) -> Check:
        self.probe("inputs")  # drops the pulses so far
        prompt = f"{name}: give it some pulses, then stop. How many? [5] "
        given = ask_number(self._ask, self.tell, prompt, 5, (1, 10_000))
        after: Readings = self.probe("inputs")
        counted = after[terminal] or 0
        strays = [other for other in after if other[0] == "P" and after[other] == given]
        mend = _INPUT_MEND
        if counted > given:
            mend = "A contact bounces: give it a debounce_ms, or use an electronic source."
        elif counted:
            mend = "Pulses are lost: each must last longer than its debounce_ms."
        return self._verdict(name, counted == given, f"{counted} of {given:g} pulses", strays, mend)

    def _contact(self, name: str, terminal: str) -> Check:
        self._ask(f"{name}: close its contact, then press Enter. ")
        closed: Readings = self.probe("inputs")
        self._ask(f"{name}: open its contact, then press Enter. ")
        opened: Readings = self.probe("inputs")
        followed = [
            other
            for other in closed
            if other[0] not in "AP" and (closed[other], opened[other]) == (1, 0)
        ]
        found, mend = {
            (1, 0): ("follows its contact", ""),
            (0, 1): ("closed reads as open, and open as closed", "Use the contact's other side."),
            (1, 1): ("always reads as closed", "Look for a short, or a sensor that leaks."),
        }.get((closed[terminal] or 0, opened[terminal] or 0), ("always reads as open", _INPUT_MEND))
        return self._verdict(name, terminal in followed, found, followed, mend)

    def _verdict(self, name: str, passed: bool, found: str, strays: list[str], mend: str) -> Check:
        if strays and not passed:
            found += f"; the signal came in on {strays[0]}"
            mend = "Swap the wires, or the terminals in the site file."
        return judge(name, passed, found, mend)

    def _output(self, name: str, output: str) -> Check:
        seen = []
        for on in (True, False):
            self.probe("output", output, on)
            seen.append(ask_yes(self._ask, f"{name}: is it on? [y/n] "))
        found = {
            (True, False): "goes on and off",
            (True, True): "stays on",
            (False, False): "stays off",
            (False, True): "is on when it should be off, and off when it should be on",
        }[seen[0], seen[1]]
        mend = "Check its driver, supply and wiring against the board's page."
        return judge(name, seen == [True, False], found, mend)
