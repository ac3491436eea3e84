"""Isolated measurement of one case.

    supervisor (judges)  →  warden (enforces the limits, clears up)  →  worker (runs the solver)

They are three processes, and share only a scratch folder. So a solver cannot touch the judge, and killing any one of
the three leaves nothing running.
"""
