"""Users' solvers: a function in a file or a package, a function that is handed over, or a program in any language.

Their code is loaded only when it is called, which in the harness happens in the worker and never beside the judge.
"""
