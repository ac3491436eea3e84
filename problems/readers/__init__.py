"""Read users' files as they really save them, and never guess in silence.

`text` finds a file's cells, `numbers` reads a cell, `layout` tells data from titles, headers and labels, `binary` reads
.npy files and images, and `dataset` puts the files of one problem together. A file that can be read in more than one
way gives several readings, among which the other files' sizes often decide.
"""
