"""Starts for points on a line, where an optimal plan is a staircase through the sorted rows and columns."""
