"""The technician's tools: finding a controller, reading it, and proving its loops."""
