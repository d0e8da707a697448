"""`make torture`: 10,000 seeded power cuts on MicroPython. SEED picks other ones."""

import os

from support.power import cut_power

seed = int(os.environ.get("SEED", "2007"))
result = cut_power("random", seed=seed, cuts=10_000)
print(f"Seed {seed}: every promise held through {result['cuts']:,} cuts.")
print(f"{result['warned']:,} came with a warning. The worst lost {result['worst_ms'] / 1000} s.")
print(f"Rings that wrapped (minute, hour, day, event, change): {result['wrapped']}")
