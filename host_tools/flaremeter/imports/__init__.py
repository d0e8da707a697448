"""From another logger's file to rows stored in the archive, and no further."""
