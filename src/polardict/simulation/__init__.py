"""Monte Carlo of the uplink, and the intervals of its averages."""
