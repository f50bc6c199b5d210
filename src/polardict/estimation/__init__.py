"""Channel estimators by family, and what stands on them. docs/architecture.md has the map."""
