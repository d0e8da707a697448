"""The size of each adjustment that moves records or leaves them out."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from flaremeter.core.arrays import Floats
from flaremeter.crediting.bookkeeping import Bookkeeper, Skid
from flaremeter.crediting.calculation import Calculation, Correction, calculate, check_approval


def size_moves(skids: Sequence[Skid], result: Calculation) -> Iterator[Correction]:
    """Each holds what undoing it would take away: the books have its records at their new times.

    A record's credit depends on where it lands, so the period is worked out again without each.
    """
    period = result.days.period
    for number, books in enumerate(result.days.skids):
        for adjustment, stamps in books.timeline.taken.items():
            first_s, last_s = int(stamps.start_s[0]), int(stamps.end_s[-1])
            places = [(first_s + shift_s, last_s + shift_s) for shift_s in (adjustment.shift_s, 0)]
            places = [(start, end) for start, end in places if period.touches(start, end)]
            if not places:
                continue
            others = [each for each in books.site.adjustments if each is not adjustment]
            undone = list(skids)
            undone[number] = undone[number]._replace(site=replace(books.site, adjustments=others))
            keeper = Bookkeeper(undone, [period])
            keeper.run()
            without = calculate(keeper.books[period])
            move = Correction(
                period.days_of(*places[0]),
                books,
                adjustment,
                without.charged_mwh - result.charged_mwh,
                result.terms.exported_mwh - without.terms.exported_mwh,
                _less(result.sent_nm3, without.sent_nm3, result.reference),
                _less(result.earning_nm3, without.earning_nm3, result.reference),
                float((result.reductions_tco2e - without.reductions_tco2e).sum()),
            )
            check_approval(move)
            yield move


def _less(now: dict[str, Floats], then: dict[str, Floats], reference: float) -> dict[str, Floats]:
    return {label: (daily - then.get(label, 0)) / reference for label, daily in now.items()}
