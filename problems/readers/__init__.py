"""Turn bytes or a frame into a sheet of typed columns. What the columns mean is for `problems.roles` to say.

`files` tells the formats apart. `delimited` and `workbooks` give a `grid` of cells, in which `layout` finds the table
and `numbers` reads it. `frames`, `containers` and `pictures` take typed data.
"""
