"""Settings: reading them as people write them, and checking them before any job starts."""
