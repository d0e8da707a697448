"""40 CFR 63 subpart AAAA: the records of the control devices and of the collection system."""

from collections.abc import Iterator

import numpy as np

from flaremeter.compliance.aaaa_devices import make_tests
from flaremeter.compliance.aaaa_lists import TESTS, Lists
from flaremeter.compliance.aaaa_sections import sections
from flaremeter.compliance.device_sums import QUARTER_S
from flaremeter.compliance.operation import FLOW_ROLES, ROUNDING_S, STATE_ROLES, Device, Operation
from flaremeter.compliance.statement import Json, Statement
from flaremeter.core.arrays import Bools
from flaremeter.core.clock_units import MINUTE_S
from flaremeter.core.episodes import joined
from flaremeter.core.finding import Finding
from flaremeter.core.kind import Kind
from flaremeter.core.spans import Spans

TITLE = "Control device records: 40 CFR part 63, subpart AAAA"
MARGIN_DAYS = 1  # so that gas which was venting as the period began is timed from its start
LEFT_OUT = (
    "Wellhead readings and their corrective actions, surface scans, treatment systems and new "
    "wells are left out: 63.1981(h)(1)(i) to (iii), and (5) to (8).",
)

NOT_TESTED = Kind(
    "tests_not_made",
    "Some time could not be tested",
    "Some tests could not be made for all of the period. They have not been passed.",
    "",
)
NO_REASON = Kind(
    "reason_missing",
    "Some entries have no reason",
    "Some entries have no reason.",
    "Enter each shutdown under [[compliance.shutdowns]], each bypass under "
    "[[compliance.bypasses]], and the cause of anything else under [[compliance.causes]].",
)
NO_ACTION = Kind(
    "corrective_action_missing",
    "Some failures have no corrective action",
    "Some failures have no corrective action, which 63.1983(c)(7) asks for.",
    "Give a corrective_action beside the reason for each.",
)


def roles_used(device: Device) -> tuple[str, ...]:
    """The readings that this rule's tests rest on."""
    return FLOW_ROLES if device.facts.off_site else (*FLOW_ROLES, *STATE_ROLES)


def statement(operation: Operation) -> Statement:
    lists = Lists(operation)
    for device in operation.devices:
        if not device.facts.off_site:
            make_tests(lists, device)

    no_device_has_gas = _no_device_has_gas(operation)
    bypassed = _list_declared_bypasses(lists)
    bypassed |= _list_signs_of_bypass(lists, no_device_has_gas & ~bypassed)
    _list_system_downtime(lists, no_device_has_gas, bypassed)

    summary = lists.as_json()
    return Statement(summary, list(sections(summary)), findings=list(_findings(lists)))


def _no_device_has_gas(operation: Operation) -> Bools:
    """As good readings show it. A meter that is in question shows nothing."""
    no_gas: Bools = operation.skipped_s == 0
    for device in operation.devices:
        no_gas &= ~device.flowing & (device.no_flow_reading_s == 0)
        no_gas &= ~device.questioned(*FLOW_ROLES)
    return no_gas


def _list_declared_bypasses(lists: Lists) -> Bools:
    """63.1981(h)(2). Returns their minutes."""
    operation = lists.operation
    devices = {device.name: device for device in operation.devices}
    bypassed = np.zeros(operation.minute_count, bool)
    for entry in operation.site.compliance.bypasses:
        seconds = operation.seconds_in(Spans.of([(entry.start_s, entry.end_s)]))
        bypassed |= seconds > 0
        stated: Json = {
            "reason": entry.reason,
            "corrective_action": entry.corrective_action or None,
        }
        for run in operation.runs(seconds > 0):
            device = devices.get(entry.line or "")
            lists.add("bypass_periods", device, run, seconds, **stated, declared=True)
    return bypassed


def _list_signs_of_bypass(lists: Lists, no_device_has_gas: Bools) -> Bools:
    """Gas that passed the total meter and reached no device. Returns its minutes."""
    operation = lists.operation
    bypassed = np.zeros(operation.minute_count, bool)
    for run in operation.runs(no_device_has_gas & (operation.collected_ml > 0)):
        # Two meters do not start and stop in the same minute.
        if (run.stop - run.start) * MINUTE_S > QUARTER_S:
            lists.add("bypass_periods", None, run, declared=False)
            bypassed[run] = True
    return bypassed


def _list_system_downtime(lists: Lists, no_device_has_gas: Bools, bypassed: Bools) -> None:
    """63.1981(h)(4). While gas is led past the devices, the collection system still operates."""
    operation = lists.operation
    for run in operation.runs(no_device_has_gas & ~bypassed):
        lists.add("system_downtime", None, run)

    known = no_device_has_gas | bypassed | (operation.skipped_s > 0)
    for device in operation.devices:
        # A long record shows gas in each of its minutes only if the device never stopped.
        never_stopped = device.sums.operating_s > MINUTE_S - ROUNDING_S
        shows_gas = device.flowing & (~device.is_coarse | never_stopped)
        known |= shows_gas & ~device.questioned(*FLOW_ROLES)
    for run in operation.runs(~known):
        lists.add("system_unknown", None, run, with_log=False)


def _findings(lists: Lists) -> Iterator[Finding]:
    failures = (*TESTS, "bypass_periods")
    episodes_by_kind = {
        NOT_TESTED: lists.episodes(("not_tested",)),
        NO_REASON: lists.episodes((*failures, "device_downtime", "system_downtime"), "reason"),
        NO_ACTION: lists.episodes(failures, "corrective_action"),
    }
    for kind, episodes in episodes_by_kind.items():
        if episodes:
            yield Finding(kind, joined(episodes), keep_together=True)
