"""Give each column and margin of a user's table a role: label, coordinate, mass, cost, or unused.

An option decides first, then structure, and `names` last. A guess gets a warning.
Files and frames arrive as a `sheet`. `readings` picks its labels, and `matrix`, `pairs` or `points` casts the rest.
`assembly` lines up the masses by their `labels`, and takes the reading that all the tables bear out. Then `account`
names whatever was not used.
"""
