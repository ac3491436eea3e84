"""`pricing` picks a violated pair among the `candidates`, `pivots` brings it into the basis, `improve` loops."""
