"""Isolated measurement of one case.

    supervisor (judges)  →  template (has the imports)  →  warden (enforces the limits)  →  worker (runs the solver)

Each is a process, and the last two are new for every case. They share only a scratch folder. So a solver cannot touch
the judge or a later case, and killing any of them leaves nothing running.
"""
