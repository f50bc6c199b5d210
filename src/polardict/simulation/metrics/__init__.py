"""What the Monte Carlo measures: one file each, named in `registry`.

A metric's file has these functions, of which `gains` is optional. `nmse` is the shortest.

``observe(estimate, batch)``
    A tuple of arrays with a row for each of the batch's realisations, or None if this estimate
    does not give the metric. A bound gives the first array itself.
``per_drop(batch, *arrays)``
    From those arrays as ``(drops, R, ...)``, named columns with a row for each drop.
``tables(drops)``
    From the columns of all drops, the rows of each of its tables.
``gains(own, other)``
    From two methods' columns, rows that say how much better the first is.
"""
