"""From an archive to what a project hands to its verifier."""
