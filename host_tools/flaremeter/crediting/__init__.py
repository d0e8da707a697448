"""From a table of records to daily tonnes, under a method: see `daily.Daily`."""
