"""The size of each adjustment that moves records or leaves them out."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from flaremeter.claim.assessment import assess_period
from flaremeter.crediting.corrections import check_approval
from flaremeter.crediting.cuts import Correction, Cut
from flaremeter.crediting.daily import Daily
from flaremeter.project.answers import Adjustment
from flaremeter.timeline.controller_timeline import ControllerTimeline, read_timelines


def size_moves(timelines: Sequence[ControllerTimeline], daily: Daily) -> Iterator[Correction]:
    """What a record earns depends on where it lands, so the period is worked out without each."""
    period = daily.period
    for controller, timeline in enumerate(timelines):
        for adjustment, stamps in timeline.survey.selected.items():
            places = [stamps.shifted(adjustment.shift_s).extent, stamps.extent]
            places = [place for place in places if period.touches(*place)]
            if not places:
                continue
            undone = _without(adjustment, timelines, controller, daily)
            effect_tco2e = float((daily.reductions_tco2e - undone.reductions_tco2e).sum())
            days = period.days_of(*places[0])
            move = Correction(controller, adjustment, days, _cut_to(undone, daily), effect_tco2e)
            check_approval(timeline.site, move)
            yield move


def _without(
    adjustment: Adjustment, timelines: Sequence[ControllerTimeline], controller: int, daily: Daily
) -> Daily:
    sites = [timeline.site for timeline in timelines]
    others = [each for each in sites[controller].adjustments if each is not adjustment]
    sites[controller] = replace(sites[controller], adjustments=others)
    undone = read_timelines(sites, [timeline.archive for timeline in timelines], [daily.period])
    return assess_period(undone, daily.period, {}, {}).daily


def _cut_to(wanted: Daily, daily: Daily) -> Cut:
    """What must be taken from `daily` to leave `wanted`."""
    cut = Cut()
    cut.imported_mwh.add_column(wanted.charged_mwh - daily.charged_mwh)
    cut.exported_mwh.add_column(daily.terms.exported_mwh - wanted.terms.exported_mwh)
    for label, line in daily.lines.items():
        left = wanted.lines.get(label)
        cut.sent_nm3[line.service].add_column(line.sent_nm3 - (left.sent_nm3 if left else 0))
        less_earning_nm3 = line.earning_nm3 - (left.earning_nm3 if left else 0)
        cut.earning_nm3[line.service].add_column(less_earning_nm3)
    return cut
