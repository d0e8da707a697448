"""Started by `flaremeter sim` on MicroPython's unix port, with the path of a job file."""

import binascii
import json
import sys

from flash import Chip
from player import Player
from terminal import WiredSkid


def main() -> None:
    with open(sys.argv[1]) as file:
        job = json.load(file)
    config = job["config"].encode()
    key = binascii.unhexlify(job["key"]) if job["key"] else None
    with open(job["rows"]) as rows, open(job["flash_fd"], "r+b") as image:
        skid = WiredSkid(json.loads(config), (json.loads(row) for row in rows), job)
        if skid.serving:
            print("serving")
        controller = Player(skid, Chip(image), config, job["firmware"], key).play()
        while not skid.serving and skid.drain():
            pass  # requests that nobody was there to hear
        skid.serving = True
        controller.step()
        print("ready")
        while True:
            controller.step()


main()
