"""Files that users bring and take away: codebooks, sites, plug-ins and exported dictionaries."""
