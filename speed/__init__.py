"""Measurements that the docs quote. They are not tests: nothing here runs in CI."""
