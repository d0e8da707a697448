"""Chips and peripherals. A driver is handed its bus or pin, and never waits for the world."""
