"""The plain method that `forest` falls back on: by itself, and when the fast way fails."""

import numpy as np
import pytest
from test_awkward_input import awkward_problem, representable
from truth import ALL_NAMES, ALL_PAIRS, SMALL, brackets, penalty_cases, small_problem

from problems import Problem, certify, clouds, random
from problems.generators import sparse_transport
from solvers import Settings, solve
from solvers.forest import method, starts, tuning
from solvers.forest.finish import as_solution
from solvers.forest.stage import Answer, Run, Stage
from solvers.forest.starts.start import Quality, Start, Starter
from solvers.kernels.evening import evened

pytestmark = pytest.mark.filterwarnings("ignore:the entropy regularizer", "ignore:no mass moves")


def plainly(problem):
    stage = Stage(problem.sides, problem.cost, Run(Settings()))
    with np.errstate(all="ignore"):
        answer = method.plainly(stage)
        answer = answer._replace(edges=evened(problem.sides, answer.edges))
    return certify(problem.densified(), as_solution(answer, stage.run))


@pytest.mark.parametrize(
    ("problem", "optimum"),
    [*penalty_cases(), *((small_problem(pair, gamma), optimum) for pair, gamma, optimum in SMALL)],
    ids=str,
)
def test_matches_clarabel(problem, optimum):
    certificate = plainly(problem)
    assert certificate.meets(gap_tol=1e-9)
    assert brackets(certificate, optimum, slack=2e-9)


@pytest.mark.parametrize("regularizer", ALL_PAIRS, ids=",".join)
def test_every_pair_of_regularizers_in_every_form(regularizer):
    for own in (random(40, 30.0), clouds(40, 1e3), sparse_transport(40)):
        room = [1.2 if name == "exponential" else 1.0 for name in regularizer]  # a full one has no finite potential
        a, b = (mass / mass.sum() * spare for mass, spare in zip((own.a, own.b), room, strict=True))
        assert plainly(Problem(a, b, own.cost, own.gamma, regularizer)).meets(gap_tol=1e-9)


def test_awkward_input():
    problems = [own for own in map(awkward_problem, range(300)) if own and representable(own)]
    assert np.mean([plainly(problem).meets() for problem in problems]) > 0.99


@pytest.mark.parametrize("regularizer", ALL_NAMES[:-1])
def test_it_takes_over_when_the_rounds_pass_their_budget(monkeypatch, regularizer):
    problem = random(330, 1e4, regularizer=regularizer)
    expected = solve(problem)
    monkeypatch.setattr(tuning, "WORK_BOUND", 0)
    solution = solve(problem)
    assert solution.metrics["route"].endswith("rounds gave up, plain method")
    assert solution.objective == pytest.approx(expected.objective, rel=1e-9)


@pytest.mark.parametrize("quality", Quality)
@pytest.mark.parametrize("regularizer", ["exact", "quadratic", "kl"])
def test_a_start_whose_numbers_have_gone_bad_costs_only_time(monkeypatch, regularizer, quality):
    def rotten(stage, optimum):
        answer = Answer.empty(stage.shape)
        return Start(answer._replace(f=answer.f * np.nan, g=answer.g + np.inf), quality)

    problem = random(50, 30.0, regularizer=regularizer)
    expected = solve(problem)
    monkeypatch.setattr(starts, "STARTERS", (Starter("rotten", lambda stage: True, rotten, None),))
    solution = method.solve(problem, Settings())
    assert "rotten" in solution.metrics["route"]
    assert certify(problem, solution).dual_objective == pytest.approx(expected.objective, rel=1e-9)
