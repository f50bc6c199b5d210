"""The physical model: array, users, link and spherical-wave responses."""
