"""A line's service: a time in its life in which all that decides its credit stayed the same.

An open flare that is enclosed on 1 June has two services in that year, each with its own
efficiency. New wiring, another line on its flow meter, or a new total meter also begins one.
"""

from collections.abc import Iterator
from typing import NamedTuple

from flaremeter.core.arrays import equal_runs
from flaremeter.site import Line
from flaremeter.timeline.plant import Plant
from flaremeter.timeline.records import Part, Records
from flaremeter.timeline.total_meter import TotalMeter


class Service(NamedTuple):
    controller: int  # counted from 0
    name: str
    kind: str
    wiring: tuple[tuple[str, str, str, bool], ...]  # role, input, quantity, and if differential
    on_meter: tuple[tuple[str, str], ...]  # the name and kind of each line on its flow meter
    compared: bool  # whether a total meter was there to compare it with


def service_of(controller: int, plant: Plant, line: Line, compared: bool) -> Service:
    wiring = tuple(
        (role, wired.name, wired.quantity, bool(wired.differential))
        for role, wired in line.inputs.items()
    )
    on_meter = tuple((other.name, other.kind) for other in plant.on_meter(line))
    return Service(controller, line.name, line.kind, wiring, on_meter, compared or line.is_total)


def by_service(
    records: Records, controller: int, total_meter: TotalMeter
) -> Iterator[tuple[Part, dict[Service, Line]]]:
    """The table in parts, each with the one service that every line had all through it."""
    for whole in records.parts:
        compared = total_meter.compared(whole, controller)
        for run in equal_runs(compared):
            rows = slice(whole.rows.start + run.start, whole.rows.start + run.stop)
            part = Part(whole.records.take(run), whole.origin, rows)
            lines = {
                service_of(controller, part.plant, line, bool(compared[run.start])): line
                for line in part.plant.lines.values()
            }
            yield part, lines
