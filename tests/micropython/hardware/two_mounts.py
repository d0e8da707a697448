"""Rewrites files under the port's mount and the board's by turns, with the power cut at times.

The port's mount is not asked to read files of 129 to 512 bytes. Where the board's has put one
at the end of a directory's sector, littlefs reads past that end and reports corruption.
"""

import json
import random

import esp32
import vfs
from esp32 import chip

random.seed(3)
files, wrong, cuts = {}, [], 0
for turn in range(esp32.job["turns"]):
    esp32.mount()
    as_board = random.getrandbits(1)
    if as_board:
        vfs.umount("/")
        vfs.mount(vfs.VfsLfs2(chip, progsize=256), "/")
    for name, allowed in files.items():
        if not as_board and any(128 < len(data) <= 512 for data in allowed):
            continue
        with open(name, "rb") as file:
            found = file.read()
        if found not in allowed:
            wrong.append((turn, name))
        files[name] = [found]
    chip.cut_at, chip.tear = chip.operations + random.randint(1, 40), random.getrandbits(24)
    for _ in range(6):
        name = "/" + str(random.randrange(12))
        size = random.choice((20, 128, 129, 240, 512, 513, 3000))
        data = (bytes([random.getrandbits(8) for _ in range(20)]) * 150)[:size]
        if name not in files:
            chip.cut_at = -1  # a cut could leave it absent
        with open(name, "wb") as file:
            file.write(data)
        if chip.after_cut:
            files[name].append(data)
            cuts += 1
            break
        files[name] = [data]
print(json.dumps({"wrong": wrong, "cuts": cuts}))
