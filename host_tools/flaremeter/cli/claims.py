"""The `claims` command."""

import argparse
import json
from typing import Any

import flaremeter
from flaremeter.cli.common import Commands, add_archive, add_command, warn
from flaremeter.errors import InputError


def register(commands: Commands) -> None:
    withdraw = '--withdraw 2 --reason "Never sent in" --approved-by "Plant manager"'
    parser = add_command(
        commands, "claims", claims, "--archive site.db", f"--archive site.db {withdraw}"
    )
    add_archive(parser, "one for each of the site's controllers", several=True)
    text = "withdraw the claim with this number, so that its days can be claimed again"
    parser.add_argument("--withdraw", type=int, metavar="N", help=text)
    parser.add_argument("--reason", metavar="TEXT", help="why it is withdrawn")
    parser.add_argument("--approved-by", metavar="NAME", help="who approved the withdrawal")
    parser.add_argument("--json", action="store_true", help="print JSON")


def claims(arguments: argparse.Namespace) -> None:
    """List the claims that an archive has recorded, or withdraw one.

    Withdraw only a claim for which the registry has issued nothing.
    A withdrawal is a further entry in the archive: nothing is erased.
    """
    if arguments.withdraw is not None:
        _withdraw(arguments)
    elif arguments.reason is not None or arguments.approved_by is not None:
        raise InputError("--reason and --approved-by go with --withdraw N")

    listed = flaremeter.claims(arguments.archive)
    if arguments.json:
        print(json.dumps({"format": 1, "claims": listed}, indent=2))
    elif not listed:
        print("No claim is recorded. A report with --issue records one.")
    else:
        _print_table(listed)


def _withdraw(arguments: argparse.Namespace) -> None:
    if arguments.reason is None or arguments.approved_by is None:
        raise InputError("--withdraw needs --reason TEXT and --approved-by NAME")
    claim = flaremeter.withdraw_claim(
        arguments.archive,
        arguments.withdraw,
        reason=arguments.reason,
        approved_by=arguments.approved_by,
    )
    if claim["archives"] > len(arguments.archive):
        warn(f"it was made from {claim['archives']} archives: withdraw it from the others too")
    if not arguments.json:
        print(f"Claim {claim['number']} is withdrawn. The archive has the record: back it up.\n")


def _print_table(listed: list[dict[str, Any]]) -> None:
    print(f"{'Claim':>5}  {'From':<10}  {'To':<10}  {'tCO2e':>11}  Recorded")
    for claim in listed:
        recorded = (claim["recorded"] or "")[:10]
        days = f"{claim['from']}  {claim['to']}"
        print(f"{claim['number']:>5}  {days}  {claim['tco2e']:>11,}  {recorded}".rstrip())
        if withdrawn := claim["withdrawn"]:
            print(
                f"{'':>5}  Withdrawn on {withdrawn['time'][:10]}: {withdrawn['reason']}. "
                f"Approved by {withdrawn['approved_by']}."
            )
    standing_tco2e = sum(claim["tco2e"] for claim in listed if not claim["withdrawn"])
    print(f"{'':>5}  {'Claimed in all':<22}  {standing_tco2e:>11,}")
