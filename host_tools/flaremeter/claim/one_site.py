"""Whether several site files can be of one site, with one claim."""

from collections.abc import Sequence
from dataclasses import replace

from flaremeter.errors import InputError
from flaremeter.project import Project
from flaremeter.timeline.plant import Plant


def as_one_site(sites: Sequence[Project]) -> list[Project]:
    """The same, ready for one report. Raises InputError, naming the keys that differ."""
    first, wanted = sites[0], _shared_keys(sites[0])
    for site in sites[1:]:
        unlike = sorted(
            key for key, value in _shared_keys(site).items() if wanted.get(key) != value
        )
        if not (first.answers_to(site.name) or site.answers_to(first.name)):
            unlike.insert(0, "site.name")
        if unlike:
            raise InputError(
                f"{first.path} and {site.path} differ in {', '.join(unlike)}. One report is of "
                "one site under one method: make them agree, or report each on its own"
            )
    with_total = [str(site.path) for site in sites if Plant.of_site(site).total]
    if len(with_total) > 1:
        raise InputError(f"{' and '.join(with_total)} each have a total line; a site has one")
    return with_one_electricity_meter(sites)


def with_one_electricity_meter(sites: Sequence[Project]) -> list[Project]:
    """Where one controller meters the electricity for all, the others' is left out."""
    for_all = [str(site.path) for site in sites if site.meters_whole_site]
    if len(for_all) > 1:
        raise InputError(
            f"{' and '.join(for_all)} each have whole_site = true under [electricity]; keep it in "
            "the one whose meter or invoices are the whole site's"
        )
    return [
        replace(site, electricity_elsewhere=bool(for_all) and not site.meters_whole_site)
        for site in sites
    ]


def _shared_keys(site: Project) -> dict[str, object]:
    """All that the site files of one report must agree on. Each blower has its own rated power."""
    crediting = site.crediting
    keys: dict[str, object] = {
        "site.utc_offset": site.utc_offset_s,
        "method.name": crediting.method.name,
        "crediting_period": crediting.period_s,
    }
    for key in crediting.values[0].numbers.keys() - {"blower_rated_kw"}:
        changes: list[tuple[object, float]] = []
        for values in crediting.values:
            if not changes or changes[-1][1] != values.numbers[key]:
                changes.append((values.start, values.numbers[key]))
        keys[f"method.{key}"] = changes
    return keys
