"""History from before the controller: other loggers' files, kept in the archive."""
