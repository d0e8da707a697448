"""The firmware on MicroPython's unix port, driven by a scenario file."""
