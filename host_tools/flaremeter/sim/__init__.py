"""The firmware on a simulated skid, driven by a scenario file."""
