"""From an archive to one table of what was measured: see `records.Records`."""
