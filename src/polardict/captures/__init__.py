"""A file of measured pilots, from its reading to channels, positions and gains."""
