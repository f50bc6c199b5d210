"""The field's benchmarks of accuracy, and our stored results on them. For speed, see speed/."""
