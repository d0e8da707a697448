"""From raw readings to sums. Pure: no hardware, no clock, no files."""
