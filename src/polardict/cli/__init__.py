"""The `polardict` command."""
