"""Whether the steps that a flow meter shows really happened.

When gas flow truly steps, other readings step with it: the blower draws more power, the total meter
reads more, another line reads less. Each of those is a *witness*. It confirms a step if it moves
with it, and denies it if it stays still where it should have moved. A step is false if a witness
denies it and none confirms it.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from flaremeter.core.arrays import Floats, equal_runs

_MOVING = 0.04  # of the flow, from one block to the next. A step is a run of such moves
_LEAST_LESSONS = 8  # moves of the flow, from which to learn whether a witness follows it
_FOLLOWS = 0.85  # the share of those in which it must move the same way
_OF_ITS_USUAL_MOVE = 0.3  # that such a witness makes at the very least
_NOISE_PERCENTILE = 95
_LEAST_CALM_MOVES = 6  # from which to learn a witness's noise. With fewer, it says nothing
_PLAIN_STEP = 0.2  # of the flow; or of a witness's own value, if nothing tells how it follows
_LEAST_DIP = 1.1  # the ratio by which a witness must step, to show a step that the flow lacks
_LOW_FLOW = 0.7  # of the usual flow
_LEAST_IGNORED = 6  # steps to or from a low flow
_LEAST_BLOCKS_FOR_USUAL = 500  # five days. In fewer, a fault may itself be the usual flow
_SURE = 3  # times its noise: a witness that should have moved by this much is sure that it did not


class Step(NamedTuple):
    before: slice  # the blocks from which the level on each side is taken
    after: slice

    def change(self, values: Floats) -> float:
        return float(np.median(values[self.after]) - np.median(values[self.before]))

    def lower_level(self, values: Floats) -> float:
        return float(min(np.median(values[self.before]), np.median(values[self.after])))


class Witness(NamedTuple):
    """Each column has a value for each block."""

    name: str  # of its input
    values: Floats  # NaN where it has none
    follows: Floats  # the flow that it moves with, such as that of all lines together
    least_slope: float = 0  # its move for each unit of that flow, where physics gives a least
    may_deny: bool = True  # False for one that a controller may hold still whatever the flow does
    is_assumed: bool = False  # that it follows the flow at all, until the records show it


class Verdict(NamedTuple):
    """On a step that no witness confirms."""

    step: Step
    size: float  # the natural logarithm of the flow after it, over the flow before
    denied_by: tuple[str, ...]
    is_sure: bool  # a witness denies it with a wide margin
    unconfirmed_by: tuple[str, ...] = ()  # those that follow the flow, but may be too noisy to deny


def find_steps(flow: Floats, least_ratio: float, width: int) -> list[Step]:
    """The steps of at least this ratio. Each level is taken from up to `width` blocks."""
    log_flow = np.log(flow)
    moves = np.diff(log_flow)
    direction = np.sign(moves) * (np.abs(moves) > _MOVING)
    if not direction.any():
        return []
    least = np.log(least_ratio)
    # Move n leads from block n to block n + 1.
    large = [
        run
        for run in equal_runs(direction)
        if direction[run.start] and abs(moves[run].sum()) > least
    ]
    steps = []
    for number, run in enumerate(large):
        earliest = large[number - 1].stop if number else 0
        latest = large[number + 1].start if number + 1 < len(large) else len(flow) - 1
        before = slice(max(run.start - width + 1, earliest), run.start + 1)
        after = slice(run.stop, min(run.stop + width, latest + 1))
        if abs(Step(before, after).change(log_flow)) > least:
            steps.append(Step(before, after))
    return steps


def unconfirmed(flow: Floats, steps: list[Step], witnesses: Sequence[Witness]) -> list[Verdict]:
    """Hears every witness on every step."""
    heard = [_Testimony(witness, steps) for witness in witnesses]
    verdicts, log_flow = [], np.log(flow)
    for step in steps:
        flow_change = step.change(flow)
        if any(each.confirms(step, flow_change) for each in heard):
            continue
        margins = {each.name: each.denial_margin(step) for each in heard}
        denied_by = tuple(name for name, margin in margins.items() if margin > 1)
        is_sure = max(margins.values(), default=0) > _SURE
        following = tuple(each.name for each in heard if each.could_confirm(step))
        verdicts.append(Verdict(step, step.change(log_flow), denied_by, is_sure, following))
    return verdicts


def missed_dips(witnesses: Sequence[Witness], width: int) -> list[tuple[slice, tuple[str, ...]]]:
    """Where two witnesses dipped together and came back, and the flow showed none of it.

    A drive that holds the flow at its setpoint makes up for a meter that reads high. The reading
    then stays where it was, and the true flow falls.
    """
    heard = [_Testimony(witness, []) for witness in witnesses if witness.may_deny]
    if len(heard) < 2:
        return []
    found = []
    for first in [each for each in heard if each.follows_flow]:
        values = first.above_zero()
        verdicts, log_values = [], np.log(values)
        for step in find_steps(values, _LEAST_DIP, width):
            size = step.change(log_values)
            showing = tuple(each.name for each in heard if each.shows_alone(step, size))
            if len(showing) > 1:
                verdicts.append(Verdict(step, -size, showing, is_sure=False))
        found += overstated(verdicts, len(values))
    return found


class _Testimony:
    """A witness, with what the records teach of it."""

    def __init__(self, witness: Witness, steps: list[Step]) -> None:
        self.name, self._values, self._follows = witness.name, witness.values, witness.follows
        at_step = np.zeros(len(witness.values), bool)
        for step in steps:
            at_step[step.before.stop - 1 : step.after.start + 1] = True
        # How far it moves in one block or two, where the flow makes no step.
        values = witness.values
        moves = np.fmax(np.abs(values[2:] - values[:-2]), np.abs(values[2:] - values[1:-1]))
        calm_moves = moves[~at_step[1:-1] & ~np.isnan(moves)]
        knows_noise = len(calm_moves) >= _LEAST_CALM_MOVES
        self._noise = np.percentile(calm_moves, _NOISE_PERCENTILE) if knows_noise else np.inf
        self._least_slope = 0.0
        self._is_assumed = witness.is_assumed
        # A reading that never moves at all is no witness of anything.
        if witness.may_deny and knows_noise and np.any(calm_moves):
            learnt_slope = _OF_ITS_USUAL_MOVE * _learnt_slope(witness)
            self._least_slope = max(witness.least_slope, learnt_slope)
            self._is_assumed = witness.is_assumed and not learnt_slope
            if self._ignores_low_flows(steps):
                self._least_slope = learnt_slope

    def _ignores_low_flows(self, steps: list[Step]) -> bool:
        """Whether the flow often falls far below its usual level, and this does not stir.

        A blower that also serves unmetered plant draws the same power whatever a flare is sent.
        """
        if len(self._follows) < _LEAST_BLOCKS_FOR_USUAL or len(steps) < _LEAST_IGNORED:
            return False
        low_flow = _LOW_FLOW * np.median(self._follows)
        at_low_flow = [step for step in steps if step.lower_level(self._follows) < low_flow]
        ignored_count = sum(self.denial_margin(step) > 0 for step in at_low_flow)
        return ignored_count >= max(_LEAST_IGNORED, len(at_low_flow) / 2)

    @property
    def follows_flow(self) -> bool:
        return self._least_slope > 0

    def could_confirm(self, step: Step) -> bool:
        """Whether its silence counts. An import meter reads nothing while an engine runs."""
        has_reading = not np.isnan(step.change(self._values))
        return self.follows_flow and has_reading and not self._is_assumed

    def above_zero(self) -> Floats:
        """Its values, with the usual one wherever it has none."""
        known = self._values > 0
        return np.where(known, self._values, np.median(self._values[known]) if known.any() else 1)

    def shows_alone(self, step: Step, direction: float) -> bool:
        """Whether it plainly moved this way, while the flow that it follows stayed as it was."""
        flow = float(np.median(self._follows[step.before]))
        plain_move = _PLAIN_STEP * self._least_slope * flow
        if not self.follows_flow:
            plain_move = _PLAIN_STEP * abs(float(np.median(self._values[step.before])))
        moved = step.change(self._values) * np.sign(direction) > max(
            plain_move, _SURE * self._noise
        )
        return bool(moved and abs(step.change(self._follows)) < _MOVING * flow)

    def confirms(self, step: Step, flow_change: float) -> bool:
        moved_with_it = step.change(self._values) * np.sign(flow_change)
        if not self.follows_flow:  # nothing says how far it should move, so chance must not do it
            return bool(moved_with_it > 2 * self._noise)
        return bool(moved_with_it > max(self._noise, self._least_move(step) / 2))

    def denial_margin(self, step: Step) -> float:
        """How many times its noise it should have moved by, if it stayed still; else 0."""
        least_move = self._least_move(step)
        if abs(step.change(self._values)) <= least_move / 2 and least_move > 0:
            return float(least_move / max(self._noise, 1e-9))
        return 0

    def _least_move(self, step: Step) -> float:
        return self._least_slope * abs(step.change(self._follows))


def _learnt_slope(witness: Witness) -> float:
    """How far it moves with the flow's largest moves; 0 if it does not follow them."""
    moves, flow_moves = np.diff(witness.values), np.diff(witness.follows)
    known = ~np.isnan(moves) & (flow_moves != 0)
    count = max(_LEAST_LESSONS, int(known.sum()) // 20)
    if known.sum() < 2 * count:
        return 0
    largest = np.argsort(np.abs(flow_moves[known]))[-count:]
    slopes = moves[known][largest] / flow_moves[known][largest]
    return float(np.median(slopes)) if np.mean(slopes > 0) >= _FOLLOWS else 0


def overstated(verdicts: list[Verdict], block_count: int) -> list[tuple[slice, tuple[str, ...]]]:
    """The runs of blocks that false steps raised, each with the witnesses that say so.

    A step and the one that undoes it enclose a fault. If the flow read low in between, nothing is
    overstated. A false step that nothing undoes leaves its higher side in doubt.
    """
    found = []
    rest, earliest = list(verdicts), 0
    while rest:
        first = rest.pop(0)
        start, stop = first.step.before.stop, first.step.after.start
        if rest and (against := _against_pair(first, rest[0])):
            earliest = rest.pop(0).step.after.start
            if first.size > 0:
                found.append((slice(start, earliest), against))
        elif first.is_sure and first.size > 0:
            undone = (later.step.after.start for later in rest if later.size < 0)
            earliest = next(undone, block_count)
            rest = [later for later in rest if later.step.after.start > earliest]
            found.append((slice(start, earliest), first.denied_by))
        elif first.is_sure:
            found.append((slice(earliest, stop), first.denied_by))
    return found


def _against_pair(first: Verdict, second: Verdict) -> tuple[str, ...]:
    """The witnesses against two steps, if the second undoes the first.

    Where it undoes it exactly, it is enough that they confirmed neither.
    """
    undone_share = -second.size / first.size
    if not 0.4 < undone_share < 2.5:
        return ()
    if denied_by := first.denied_by or second.denied_by:
        return denied_by
    return first.unconfirmed_by if 0.9 < undone_share < 1.1 else ()
