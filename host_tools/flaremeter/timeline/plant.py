"""The plant as it was when records were made, under the names that the site file has today."""

from dataclasses import dataclass, field, replace

from flaremeter.archive.hash_chains import Archive
from flaremeter.archive.intervals import Intervals
from flaremeter.project import Project
from flaremeter.site import Description, Input, Line, Site
from flaremeter.site.config import Difference, input_of, line_of


@dataclass(frozen=True)
class Plant:
    lines: dict[str, Line]  # those that are credited
    electricity: dict[str, Input]  # "imported" and "exported", where they were metered
    barometric_kpa: float | None
    # In Nm3/h, by line: the range by which the controller judged each minute.
    flow_ranges: dict[str, tuple[float, float]] = field(default_factory=dict)
    other_site: str | None = None  # the name that the records were made under, if not this site's
    # Where the site file differs, and no later deployment says that the plant changed.
    undeployed: tuple[Difference, ...] = ()
    not_yet_built: frozenset[str] = frozenset()  # the site file's lines that came later
    from_files: frozenset[str] = frozenset()  # the lines that no controller metered

    @classmethod
    def of_site(cls, site: Site) -> "Plant":
        return cls(site.lines, site.electricity, site.barometric_kpa)

    @property
    def inputs(self) -> list[Input]:
        of_lines = [wired for line in self.lines.values() for wired in line.inputs.values()]
        return list(dict.fromkeys([*of_lines, *self.electricity.values()]))

    @property
    def burners(self) -> list[Line]:
        """The flares, engines and boilers: every line but a total one."""
        return [line for line in self.lines.values() if not line.is_total]

    @property
    def total(self) -> Line | None:
        return next((line for line in self.lines.values() if line.is_total), None)

    def on_meter(self, line: Line) -> list[Line]:
        """The lines that split this one's gas, itself included."""
        return [other for other in self.lines.values() if other.meter == line.meter]


class PlantHistory:
    """Gives the plant that any of an archive's records were made in."""

    def __init__(self, site: Project, archive: Archive) -> None:
        self._site = site
        self._by_number: dict[int, Plant] = {}
        descriptions: list[Description] = []
        for history in archive.histories:
            descriptions += history.descriptions.values()
            if latest := history.latest_description:
                descriptions.append(latest)
        of_this_site = [
            description
            for description in descriptions
            if site.answers_to(description.config["site"])
        ]
        self._deployed = of_this_site[-1] if of_this_site else None  # the latest deployment

        # The site file's inputs and lines, and those that a deployment has since taken away.
        self.all = plants = [self.described(description) for description in descriptions]
        past_inputs = {wired.name: wired for plant in plants for wired in plant.inputs}
        self.inputs = past_inputs | site.inputs
        self.lines = dict(site.lines)
        meters_in_use = {line.inputs["flow"].terminal for line in site.lines.values()}
        past_lines = {name: line for plant in plants for name, line in plant.lines.items()}
        for name, line in past_lines.items():
            # A line whose meter is still in use may only have been renamed.
            if name not in site.lines and line.inputs["flow"].terminal not in meters_in_use:
                self.lines[name] = line

    @property
    def deployed_flow_ranges(self) -> dict[str, tuple[float, float]]:
        """As this site's controller has them now."""
        return self.described(self._deployed).flow_ranges if self._deployed else {}

    def renamed(self, batch: Intervals) -> Intervals:
        """The same records, with each line under its present name."""
        names = self._site.present_names(list(batch.lines))
        lines = {names[name]: columns for name, columns in batch.lines.items()}
        return replace(batch, lines=lines)

    def of(self, batch: Intervals) -> Plant:
        """The controller's lines, and those that only files give. `batch` has been renamed."""
        if batch.description is None:
            plant = replace(Plant.of_site(self._site), lines={})
        else:
            plant = self.described(batch.description)
        lines = dict(plant.lines)
        for name, line in self.lines.items():
            from_files = batch.description is None or name in batch.kinds
            if from_files and name in batch.lines and name not in lines:
                lines[name] = replace(line, kind=batch.kinds.get(name, line.kind))
        return replace(plant, lines=lines, from_files=frozenset(lines.keys() - plant.lines.keys()))

    def described(self, description: Description) -> Plant:
        """The plant of a configuration that a controller logged."""
        if description.number not in self._by_number:
            self._by_number[description.number] = self._rebuild(description)
        return self._by_number[description.number]

    def _rebuild(self, description: Description) -> Plant:
        site, config = self._site, description.config
        is_this_site = site.answers_to(config["site"])
        deployed_lines = self._lines_of(self._deployed) if self._deployed else {}

        lines = {}
        for name, line in self._lines_of(description).items():
            # A line that the site file lacks is history only if a deployment took it away.
            taken_away = is_this_site and name not in deployed_lines
            if name in site.lines or taken_away:
                wired_today = site.lines[name].inputs if name in site.lines else {}
                inputs = self._with_present_names(line.inputs, wired_today, description)
                lines[name] = replace(line, inputs=inputs)

        meters: dict[str, Input] = {
            role: input_of(config["inputs"][config[role]])
            for role in ("imported", "exported")
            if role in config
        }
        flow_ranges = {
            new_name: limits
            for old_name, new_name in site.present_names(list(description.line_slots)).items()
            if (limits := description.flow_range(old_name))
        }
        undeployed: list[Difference] = []
        if self._deployed and is_this_site:
            differs_still = self._deployed.changed_keys(site)
            undeployed = [key for key in description.changed_keys(site) if key in differs_still]
        gauges = [spec["barometric"] / 1e6 for spec in config["inputs"] if "barometric" in spec]
        return Plant(
            lines=lines,
            electricity=self._with_present_names(meters, site.electricity, description),
            barometric_kpa=gauges[0] if gauges else site.barometric_kpa,
            flow_ranges=flow_ranges,
            other_site=None if is_this_site else config["site"],
            undeployed=tuple(undeployed),
            not_yet_built=frozenset((site.lines.keys() & deployed_lines.keys()) - lines.keys()),
        )

    def _lines_of(self, description: Description) -> dict[str, Line]:
        names = self._site.present_names(list(description.line_slots))
        lines = {}
        for spec in description.config["lines"]:
            name = names[spec["name"]]
            lines[name] = replace(line_of(spec, description.config), name=name)
        return lines

    def _with_present_names(
        self, as_recorded: dict[str, Input], wired_today: dict[str, Input], description: Description
    ) -> dict[str, Input]:
        """By role. An input was renamed if its name has gone, and a new name has its role."""
        site = self._site
        recorded_names = {spec["name"] for spec in description.config["inputs"]}
        names_today = set(site.inputs)
        names_today |= {adjustment.input for adjustment in site.adjustments}
        names_today |= {instrument.input for instrument in site.register}
        inputs = dict(as_recorded)
        for role, old in as_recorded.items():
            new = wired_today.get(role)
            if new and old.name not in names_today and new.name not in recorded_names:
                inputs[role] = replace(old, name=new.name)
        return inputs
