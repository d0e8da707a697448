"""`make years`: how long the logs last on a Pico, and how its flash wears with the rings full."""

import sys

from support.cases import PEDREIRA
from support.unix_port import config_of, run_script

DAYS = 30
ENDURANCE = 100_000
LIFE_DAYS = 21 * 365.25

seen = run_script(
    "years",
    heap="512K",
    timeout_s=7200,
    scene="years",
    config=config_of(PEDREIRA),
    noise=0.05,
    days=DAYS,
)
minutes, hours, days = seen["records"]
worst = max(seen["erases"]) * LIFE_DAYS / DAYS
figures = [
    ("days of minutes", minutes / 1440, 10),
    ("days of hours", hours / 24, 92),
    ("years of days", days / 365.25, 9),
    ("events", seen["events"], 2000),
]
for name, value, least in figures:
    print(f"{value:10,.1f} {name} (target: at least {least:,})")
print(f"{sum(seen['erases']) / DAYS:10,.0f} erases a day over {DAYS} days")
print(f"{worst:10,.0f} erases of the most worn block in 21 years (target: under {ENDURANCE:,})")
met = worst < ENDURANCE and all(value >= least for _, value, least in figures)
sys.exit(0 if met and not seen["alarms"] else 1)
