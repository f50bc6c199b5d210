"""The tidy tables that users read, gathered from the store."""
