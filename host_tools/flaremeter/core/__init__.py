"""What every other package builds on: times, columns of figures, the gas laws and findings."""
