"""The findings of the current ACM0001: records that earn without the proof that it asks for."""

from flaremeter.core.kind import Kind

_ACCEPTED = "If the verifier accepts other proof for this time, give a reply."
UNPROVED_KINDS = (
    Kind(
        "no_thermocouple",
        "An enclosed flare has no chamber temperature",
        "{subject} has no chamber temperature for {length}. An enclosed flare needs one, and a "
        "flame detector cannot stand for it (TOOL06 version 4.0, paragraphs 18 to 28).",
        f"Wire a thermocouple as the flare's chamber input, and deploy. {_ACCEPTED}",
        in_reductions=True,
    ),
    Kind(
        "no_flare_limits",
        "An enclosed flare lacks its maker's limits",
        "For {length}, {subject} lacks its maker's lowest and highest temperature or flow, between "
        "which an enclosed flare must stay (TOOL06 version 4.0, paragraphs 18 to 28).",
        "Give min_chamber_c and max_chamber_c under [lines.NAME], and flow_range_nm3_per_h under "
        "[method.lines.NAME]. Then deploy and pull: earlier minutes are judged by them too. For a "
        "flare that has left the site file, give a reply.",
        in_reductions=True,
    ),
    Kind(
        "no_run_signal",
        "Nothing shows that an engine or boiler ran",
        "Nothing shows that {subject} ran, for {length}. An hour counts only if the engine or "
        "boiler operated throughout (ACM0001, second-hand).",
        f"Wire a run signal as the line's running input, and deploy. {_ACCEPTED}",
        in_reductions=True,
    ),
    Kind(
        "records_too_long",
        "Records are too long to show each minute",
        "For {length}, {subject}'s records are too long to show each minute or hour that the rule "
        "tests, so they are judged on their means (TOOL06 version 4.0, paragraph 41).",
        "In place of a file, import its minutes with --replace. If a dated entry overrules the "
        f"limits that the controller had, check its day. {_ACCEPTED}",
        in_reductions=True,
    ),
)
