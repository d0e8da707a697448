"""Figures that are worked out before any gas is metered: the grid factor and the forecast."""
