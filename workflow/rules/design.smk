# Long jobs, and those that others wait for, go first, so that no core idles at the end.


# NMSE_opt over a range of N_Gamma and all values of beta.
use rule grid as surface with:
    output:
        bridge.stored("surface"),
    priority: 1


# The best dictionary of one size, and every candidate that was tried.
use rule grid as search with:
    output:
        bridge.stored("search"),
        bridge.stored("search", ".candidates.parquet"),
    priority: 2


# NMSE_opt of one dictionary, on users that no search has seen.
use rule grid as evaluate with:
    output:
        bridge.stored("evaluate"),
