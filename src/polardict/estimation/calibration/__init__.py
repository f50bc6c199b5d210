"""The antennas' gains, learnt from users' pilots and checked on other users."""
