"""How a table's frame (title, header, labels, index, totals, orientation) is told from its data.

Words are frame. Numbers are frame when they count or sum up the rest, and could not be data.
Where they could be either, the table is refused.
"""
