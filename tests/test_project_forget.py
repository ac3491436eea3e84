import tracemalloc

import pytest
from truth import GAUSSIAN, PAIRS, brackets

from problems import certify, clouds, gaussian, random
from solvers import Settings, solve
from solvers.registry import find_adapter


@pytest.mark.parametrize("dense", [False, True])
@pytest.mark.parametrize("n", [25, 501, 1001, 5001])
def test_reaches_the_papers_optima(n, dense):
    problem = gaussian(n).densified() if dense else gaussian(n)
    assert brackets(certify(problem, solve(problem, "project-forget")), GAUSSIAN[n, 1000])


def test_the_published_algorithm_reaches_the_same_optimum():
    assert brackets(certify(gaussian(501), solve(gaussian(501), "project-forget-paper")), GAUSSIAN[501, 1000])


@pytest.mark.parametrize("regularizer", PAIRS)
@pytest.mark.parametrize("make", [random, clouds])
def test_solves_every_pair_of_regularizers(make, regularizer):
    problem = make(60, gamma=300, regularizer=regularizer)
    assert certify(problem, solve(problem, "project-forget")).meets()


def test_keeps_no_matrix_of_its_own():
    problem, adapter = gaussian(3001).densified(), find_adapter("project-forget")
    adapter.solve(random(5), Settings())
    tracemalloc.start()
    adapter.solve(problem, Settings())
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 3001**2  # less than a byte for each pair


def test_stops_by_itself_at_a_level_that_rounding_forbids():
    answer = find_adapter("project-forget").solve(gaussian(25), Settings(tol=1e-30, gap_tol=1e-30))
    assert certify(gaussian(25), answer).meets(1e-12, 1e-12)
