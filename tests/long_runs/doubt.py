"""`make doubt`: how many false tonnes a report puts in doubt, and how many sound ones.

Each trial reports on one generated week twice: sound, and with one gross fault.
"""

import argparse
import concurrent.futures
import dataclasses
import math
import os
import tempfile
from collections import Counter
from pathlib import Path

from support.plants.plant_design import Plant, design_plant
from support.plants.plant_faults import KINDS, Fault, gross_fault
from support.plants.plant_trial import FIRST_DAY, LAST_DAY, Outcome, try_plant

LEAST_FALSE_TCO2E = 0.01  # a fault that adds less is not counted
CAUGHT_SHARE = 0.95  # of its false tonnes
SWEEP_SIZES = (700, 400, 200, 100, 50, 30, 20, 12, 8, 5, 3, 2, 1)
SWEEP_HOURS = (20, 12, 8, 6, 4, 3, 2, 1, 0.5, 0.25)
HOURS_WHILE_SIZES_ARE_SWEPT = 12


@dataclasses.dataclass(frozen=True)
class Trial:
    number: int
    plant: Plant
    fault: Fault
    sound: Outcome
    faulty: Outcome

    @property
    def adds_tonnes(self):
        return self.faulty.false_tco2e > LEAST_FALSE_TCO2E

    @property
    def noticed_tco2e(self):
        """Leaves out doubt that the plant has even when sound, which catches a fault by luck."""
        added_tco2e = max(self.faulty.doubt_tco2e - self.sound.doubt_tco2e, 0)
        return min(self.faulty.false_tco2e, added_tco2e)

    @property
    def is_caught(self):
        return self.noticed_tco2e >= CAUGHT_SHARE * self.faulty.false_tco2e


def plant_and_fault(number):
    """The kinds of fault take turns. Each has the first plant of its seeds that it fits."""
    kind = KINDS[number % len(KINDS)]
    plants = map(design_plant, range(1000 * number, 1000 * (number + 1)))
    plant = next(filter(kind.fits, plants))
    return plant, gross_fault(plant, kind)


def outcome_of(plant, fault=None):
    with tempfile.TemporaryDirectory() as folder:
        return try_plant(Path(folder), plant, fault)


def outcomes_of(number):
    plant, fault = plant_and_fault(number)
    return outcome_of(plant), outcome_of(plant, fault)


def run_trials(numbers, mapped=map):
    outcomes = zip(numbers, mapped(outcomes_of, numbers), strict=True)
    return [Trial(number, *plant_and_fault(number), *pair) for number, pair in outcomes]


def false_share_in_doubt(trials):
    """Of the faults that a record can show."""
    faulty = [trial.faulty for trial in trials if trial.fault.kind.can_show]
    return sum(one.caught_tco2e for one in faulty) / sum(one.false_tco2e for one in faulty)


def sound_share_in_doubt(trials):
    sound = [trial.sound for trial in trials]
    return sum(one.doubt_tco2e for one in sound) / sum(one.true_tco2e for one in sound)


def print_faults(trials):
    print(f"{'Fault':36}Faults  Caught  False, t  In doubt  Not by luck  Doubt, t  Worst trial")
    for kind in KINDS:
        if kind.can_show:
            _print_row(kind.name, [trial for trial in trials if trial.fault.kind is kind])
    _print_row("All", [trial for trial in trials if trial.fault.kind.can_show])
    print("\nNo record can show these, so they are not in the total:")
    for kind in KINDS:
        if not kind.can_show:
            _print_row(kind.name, [trial for trial in trials if trial.fault.kind is kind])


def _print_row(name, trials):
    trials = [trial for trial in trials if trial.adds_tonnes]
    if not trials:
        print(f"{name:36}{0:6}")
        return
    false_tco2e = sum(trial.faulty.false_tco2e for trial in trials)
    in_doubt = sum(trial.faulty.caught_tco2e for trial in trials) / false_tco2e
    noticed = sum(trial.noticed_tco2e for trial in trials) / false_tco2e
    doubt_tco2e = sum(trial.faulty.doubt_tco2e for trial in trials)
    caught = sum(trial.is_caught for trial in trials)
    worst = max(trials, key=lambda trial: trial.faulty.false_tco2e - trial.noticed_tco2e)
    print(
        f"{name:36}{len(trials):6}{caught:8}{false_tco2e:10,.0f}{in_doubt:10.1%}{noticed:13.1%}"
        f"{doubt_tco2e:10,.0f}{worst.number if caught < len(trials) else '':>13}"
    )


def print_sound_plants(trials):
    doubted = [trial for trial in trials if trial.sound.doubt_tco2e > 0]
    print(
        f"\nSound plants: {sound_share_in_doubt(trials):.3%} of their tonnes are in doubt, "
        f"at {len(doubted)} of {len(trials)} plants."
    )
    by_cause = {}
    for trial in doubted:
        for finding in trial.sound.findings:
            if finding["in_doubt_tco2e"]:
                cause = f"{finding['code']} {finding['subject'] or ''}"
                by_cause.setdefault(cause, Counter())[trial.number] += finding["in_doubt_tco2e"]
    for cause, by_trial in sorted(by_cause.items(), key=lambda pair: -pair[1].total()):
        worst = ", ".join(str(number) for number, _ in by_trial.most_common(3))
        print(f"  {cause:44}{by_trial.total():10,.1f} t in {len(by_trial):3}; worst: {worst}")
    error = max(abs(trial.sound.reported_tco2e - trial.sound.true_tco2e) for trial in trials)
    print(f"Their ER is at most {error:.4f} t from the truth.")


def show(number, folder):
    plant, fault = plant_and_fault(number)
    for name, value in vars(plant).items():
        print(f"{name}: {value}")
    print(f"The week is from {FIRST_DAY} to {LAST_DAY}.")
    for name, trouble in (("sound", None), ("faulty", fault)):
        (folder / name).mkdir()
        outcome = try_plant(folder / name, plant, trouble)
        print(f"\n{trouble or 'Sound'}; its files are in {folder / name}")
        print(
            f"ER {outcome.reported_tco2e:.3f} t, true {outcome.true_tco2e:.3f} t, "
            f"false {outcome.false_tco2e:.3f} t, in doubt {outcome.doubt_tco2e:.3f} t"
        )
        for finding in outcome.findings:
            line = "  {code} {subject}, {from:.16} to {to:.16}: {in_doubt_tco2e:.3f} t. {message}"
            print(line.format_map(finding))


def sweep_kind(numbers):
    """The smallest size, and the shortest time, at which one kind of fault is still caught."""
    cases = [(number, *plant_and_fault(number)) for number in numbers]
    sound = {number: outcome_of(plant) for number, plant, _ in cases}
    kind = cases[0][2].kind

    def share_caught(size, hours):
        trials = []
        for number, plant, gross in cases:
            fault = dataclasses.replace(gross, size=size, hours=hours)
            trials.append(Trial(number, plant, fault, sound[number], outcome_of(plant, fault)))
        caught = [trial.is_caught for trial in trials if trial.adds_tonnes]
        return sum(caught) / len(caught) if caught else None

    middle_size = round(math.sqrt(kind.gross[0] * kind.gross[1]))
    by_hours = _smallest(SWEEP_HOURS, "h", lambda hours: share_caught(middle_size, hours))
    if not kind.unit:
        return f"{kind.name:36}{'':38}{by_hours}"
    sizes = [kind.gross[1], *(size for size in SWEEP_SIZES if size < kind.gross[1])]
    hours = HOURS_WHILE_SIZES_ARE_SWEPT
    by_size = _smallest(sizes, kind.unit, lambda size: share_caught(size, hours))
    return f"{kind.name:36}{by_size:24}{f'{middle_size} {kind.unit}':14}{by_hours}"


def _smallest(falling_values, unit, share_caught):
    """The last value down to which nine plants in ten catch the fault, and then half of them."""
    at_most_plants = at_half = "none"
    lowest_share = 1
    for value in falling_values:
        share = share_caught(value)
        if share is None:  # it adds no tonnes at this value
            continue
        lowest_share = min(lowest_share, share)
        if lowest_share < 0.5:
            break
        at_half = f"{value} {unit}"
        if lowest_share >= 0.9:
            at_most_plants = at_half
    return f"{at_most_plants} / {at_half}"


def print_sweep(numbers, mapped):
    print("The smallest fault that is caught at nine plants in ten / at half of them.")
    print(f"{'Fault':36}{f'Size, for {HOURS_WHILE_SIZES_ARE_SWEPT} h':24}{'At a size of':14}Time")
    by_kind = [[n for n in numbers if n % len(KINDS) == turn] for turn in range(len(KINDS))]
    for row in mapped(sweep_kind, filter(None, by_kind)):
        print(row, flush=True)


def main():
    parser = argparse.ArgumentParser(prog="make doubt ARGS=", description=__doc__)
    seed, plants = os.environ.get("SEED", "0"), os.environ.get("PLANTS", "300")
    parser.add_argument("--seed", type=int, default=seed, help="the first trial's number")
    parser.add_argument("--plants", type=int, default=plants, help="how many trials")
    parser.add_argument("--jobs", type=int, help="how many processes; by default, one a core")
    parser.add_argument("--show", type=int, metavar="TRIAL", help="print its plant and findings")
    parser.add_argument("--sweep", action="store_true", help="find the smallest faults caught")
    options = parser.parse_args()
    if options.seed < 0 or options.plants < 1:
        parser.error("give a seed of 0 or more, and one plant or more")
    if options.show is not None:
        show(options.show, Path(tempfile.mkdtemp(prefix=f"trial-{options.show}-")))
        return
    numbers = range(options.seed, options.seed + options.plants)
    print(f"Trials {numbers[0]} to {numbers[-1]}. A fault is caught if it adds doubt")
    print(f"for {CAUGHT_SHARE:.0%} of its false tonnes.\n")
    with concurrent.futures.ProcessPoolExecutor(options.jobs) as pool:
        if options.sweep:
            print_sweep(numbers, pool.map)
        else:
            trials = run_trials(numbers, pool.map)
            print_faults(trials)
            print_sound_plants(trials)


if __name__ == "__main__":
    main()
