"""The figures of Tables 1 and 3 in Sonthalia and Gilbert, arXiv:2012.03126, from their machine with 54 GB."""

from harness.measure.results import Result

NAMES = {
    "project-forget": "Project and Forget",
    "lbfgsb": "LBFGSB",
    "mosek-primal": "Mosek primal",
    "mosek-dual": "Mosek dual",
    "cplex-primal": "CPLEX primal",
    "cplex-dual": "CPLEX dual",
    "projected-gradient": "projected gradient",
}
SIZES = (501, 1001, 5001, 10001, 20001)

# Seconds at each size in turn. At the sizes past the end of a list, the solver failed.
SECONDS = {
    "project-forget": [6, 20, 265, 1120],
    "lbfgsb": [24, 162, 4080],
    "mosek-primal": [7, 27, 981],
    "mosek-dual": [3],
    "cplex-dual": [105],
}

# Primal objective, dual objective, primal feasibility, dual feasibility.
ACCURACY = {
    ("project-forget", 501): ("3.8416076", "3.8416077", "7.8e-09", "0"),
    ("mosek-primal", 501): ("3.8414023", "3.8414023", "3.8e-08", "2.8e-10"),
    ("lbfgsb", 501): ("n/a", "3.8416114", "n/a", "0"),
    ("mosek-dual", 501): ("3.8303160", "3.8303203", "3.5e-08", "2.2e-11"),
    ("cplex-dual", 501): ("3.8416376", "3.8416076", "8.44e-07", "1.13e-04"),
    ("project-forget", 1001): ("1.947531924", "1.947532070", "9.3e-09", "0"),
    ("mosek-primal", 1001): ("1.947091229", "1.947091203", "2.7e-08", "8.4e-11"),
    ("lbfgsb", 1001): ("n/a", "1.947548404", "n/a", "0"),
    ("project-forget", 5001): ("0.394655624", "0.3946556176", "1.42e-09", "0"),
    ("mosek-primal", 5001): ("0.3880175376", "0.3880175255", "1.2e-08", "7.4e-11"),
    ("lbfgsb", 5001): ("n/a", "0.3947709104", "n/a", "0"),
}


def covers(result: Result) -> bool:
    """Whether the paper ran this solver on this very problem."""
    same_problem = (result.problem, result.regularizer, {result.gamma, result.gamma_columns}) == (
        "gaussian",
        "quadratic",
        {1000},
    )
    return same_problem and not result.epsilon and result.n in SIZES and result.solver in NAMES


def time(result: Result) -> str:
    seconds, position = SECONDS.get(result.solver, []), SIZES.index(result.n)
    if position < len(seconds):
        return str(seconds[position])
    return "did not converge" if result.solver == "projected-gradient" else "out of memory"
