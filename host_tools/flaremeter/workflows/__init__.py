"""The public functions that run several packages in turn."""
