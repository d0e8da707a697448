"""`make bench`: each module here has a `main()` that prints its figures beside their targets."""

import importlib
import pkgutil
import sys

import benchmarks

everything = [
    found.name for found in pkgutil.iter_modules(benchmarks.__path__) if found.name[0] != "_"
]
for name in sys.argv[1:] or everything:
    print(f"== {name}", flush=True)
    importlib.import_module(f"benchmarks.{name}").main()
