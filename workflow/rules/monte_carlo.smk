# One chunk of drops, for one dictionary, estimator and power.
use rule grid as simulate with:
    output:
        bridge.stored("simulate"),
