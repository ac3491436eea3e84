"""Turn bytes or a frame into a sheet of typed columns. What the columns mean is for `problems.roles` to say.

`files` tells the formats apart. For text, `text` finds the rows, `layout` the table among them, `numbers` reads cells,
and `grid` makes the sheet, as it does for `workbooks`. `frames`, `containers` and `pictures` take typed data.
"""
