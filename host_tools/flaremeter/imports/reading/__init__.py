"""From a file of history to checked rows: which columns, which times, which values."""
