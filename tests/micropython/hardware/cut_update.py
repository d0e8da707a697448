"""Cuts the power at every flash operation of an update, and says what started after each."""

import json

import esp32
from esp32 import chip, job


def update():
    names = esp32.start()
    exec(job["installer"] + "tidy()", names)
    esp32.put({name + ".new": contents for name, contents in job["new"].items()})
    exec(job["install_call"], names)


def started():
    names = esp32.start("/boot.py", "/main.py")
    with open("/data") as file:
        return [names.get("controller"), file.read()]


esp32.mount()
esp32.put(dict(job["old"], data=b"totals".hex()))
before = chip.read(0, 4096 * len(chip.erases))
outcomes = []
while True:
    chip.write(0, before)
    chip.cut_at = chip.operations + len(outcomes) + 1
    chip.tear = 7919 * len(outcomes) ** 2
    update()
    if not chip.after_cut:
        break
    outcome = started()
    update()  # deploying again must finish the job
    outcomes.append(outcome + started())
print(json.dumps(outcomes))
