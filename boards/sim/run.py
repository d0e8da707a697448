"""Started by `flaremeter sim` with the path of a job file, on MicroPython or on CPython."""

import binascii
import json
import sys

from flash import Chip
from player import Player
from wired_skid import WiredSkid


def main() -> None:
    with open(sys.argv[1], encoding="utf-8") as file:
        job = json.load(file)
    config = job["config"].encode()
    key = binascii.unhexlify(job["key"]) if job["key"] else None
    # Unbuffered, so that the flash holds all that was written when the program is killed.
    with open(job["rows"]) as rows, open(job["flash"], "r+b", buffering=0) as image:
        skid = WiredSkid(json.loads(config), (json.loads(row) for row in rows), job)
        if skid.serving:
            print("serving")
        controller = Player(skid, Chip(image), config, job["firmware"], key).play()
        skid.hear_host()  # which drops the requests that came too early
        skid.serving = True
        controller.step()
        print("ready")
        while True:
            controller.step()


main()
