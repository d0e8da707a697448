"""Runs the firmware through a scenario, power cuts included."""

from flash import Chip, power_up
from skid import OFF, Skid

from flarefw.controller import Controller


class Player:
    def __init__(
        self, skid: Skid, chip: Chip, config: bytes, firmware: str, key: "bytes | None" = None
    ) -> None:
        self.skid = skid
        self.chip = chip
        self.config = config
        self._firmware = firmware
        self._key = key

    def boot(self) -> Controller:
        power_up(self.chip)
        self.skid.read_inputs()  # pulses that came without power were not counted
        return Controller(self.skid, self.config, self._firmware, self._key)

    def play(self) -> Controller:
        """To the scenario's end: take the last sample, close the minute and checkpoint."""
        skid = self.skid
        controller = None
        while not skid.ended:
            if skid.supply == OFF:
                controller = None
                skid.idle(60_000)
            else:
                controller = controller or self.boot()
                controller.step()
        controller = controller or self.boot()
        controller.step()
        controller.station.close_minute()
        controller.station.save()
        controller.server.changed()
        return controller
