"""Leaves the flash of a controller that took one sample of job["readings"] at job["time_s"]."""

import json
import sys

from flash import MOUNT, Chip, power_up

from flarefw.board import Board
from flarefw.station import Station

with open(sys.argv[1]) as file:
    job = json.load(file)


class Once(Board):
    root = MOUNT + "/data"

    def ticks_ms(self):
        return 0

    def read_clock(self):
        return job["time_s"] - 1

    def read_inputs(self):
        return job["readings"]


with open(job["flash"], "w+b") as image:
    power_up(Chip(image))
    station = Station(Once(), job["config"].encode(), "00" * 32)
    station.sample(0)
    print(json.dumps(station.save()))
