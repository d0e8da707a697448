"""The SQLite archive: what goes into it, how it is checked, and how it is read back."""
