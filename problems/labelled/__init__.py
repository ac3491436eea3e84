"""Data with names. DataFrames and files both become a `Table`, and one set of rules puts a problem together from those.

`table` is the model, `labels` matches two lists of names, `points` and `costs` say what a table's columns mean, and
`assembly` lines up the masses with the cost.
"""
