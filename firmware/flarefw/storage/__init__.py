"""Totals and logs in littlefs, safe against a power cut at any moment."""
