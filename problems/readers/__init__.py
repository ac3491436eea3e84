"""Read users' files as they really save them, and never guess in silence. Each becomes one or more labelled tables.

`files` tells the formats apart. For text, `text` finds the cells, `numbers` reads one, `layout` tells data from titles,
headers and labels, and `delimited` makes the table. `containers` reads the binary formats, and `pictures` images.
A file that can be read in more than one way has `alternatives`, among which `dataset` lets the other files decide.
"""
