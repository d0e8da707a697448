"""`make lives`: 300 seeded project lives, with their claims. SEED picks other ones."""

import concurrent.futures
import os
import sys
import tempfile
from pathlib import Path

from support.lives import check_life

COUNT = 300


def holds(seed):
    with tempfile.TemporaryDirectory() as folder:
        try:
            check_life(Path(folder), seed)
        except AssertionError as error:
            print(f"FAILED: seed {seed}: {error}", flush=True)
            return False
    return True


if __name__ == "__main__":
    first = int(os.environ.get("SEED", "1000"))
    with concurrent.futures.ProcessPoolExecutor() as pool:
        held = sum(pool.map(holds, range(first, first + COUNT)))
    print(f"Seeds {first} on: the claims were right in {held} of {COUNT} lives.")
    sys.exit(held < COUNT)
