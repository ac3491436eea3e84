"""Bring a nearly feasible plan onto its exact marginals, along the pairs that it uses and the cheapest others."""

from collections.abc import Iterator

import numpy as np
from scipy import sparse

from problems.arrays import Floats, Ints
from problems.costs.base import winners
from problems.judge.guesses.trees import Forest, heaviest_forest, heavy, subtree_sums
from problems.plans import Entries
from problems.problem import Problem
from problems.rounding import ALL_DUST

ROUNDS = 6


def mended_plans(problem: Problem, entries: Entries) -> Iterator[sparse.csr_array]:
    """Only the heavy entries are changed. The light ones are first dropped, and then kept."""
    if np.array_equal(problem.a, problem.b):  # then the best plan may well leave everything where it is
        yield sparse.csr_array(sparse.diags_array(problem.a))
    is_heavy = heavy(entries)
    core, light = entries.where(is_heavy), entries.where(~is_heavy)
    room = np.concatenate([side.room() for side in problem.sides])
    if light.flows.sum() <= ALL_DUST * core.flows.sum():
        yield _mended(problem, core.plan(), room)
    if len(light.flows):
        yield _mended(problem, core.plan(), room - np.concatenate(light.marginals())) + light.plan()


def _mended(problem: Problem, plan: sparse.csr_array, room: Floats) -> sparse.csr_array:
    """Nodes are the rows, the columns, and last a ground, which joins all those that have room to spare."""
    n, m = problem.shape
    is_exact = np.repeat([side.ships_all for side in problem.sides], (n, m))
    signs = np.repeat([1.0, -1.0], (n, m))
    total = max(side.total for side in problem.sides if side.ships_all)
    leeway = np.append(is_exact * np.concatenate([side.allowance() for side in problem.sides]) / 2, 0.0)
    for _ in range(ROUNDS):
        entries = Entries.of(plan, problem.cost)
        spare = room - np.concatenate(entries.marginals())
        errors = np.where(is_exact | (spare < 0), np.abs(spare), 0.0)
        if (errors <= leeway[:-1]).all():
            break
        roomy = np.flatnonzero(~is_exact & (spare > errors.sum()))
        forest = heaviest_forest(
            n + m + 1,
            np.concatenate([entries.rows, roomy]),
            np.concatenate([n + entries.columns, np.full(len(roomy), n + m)]),
            np.concatenate([entries.flows, spare[roomy]]),
        )
        surplus = np.append(signs * spare, total if is_exact[-1] else -total)  # what each node has still to send
        surplus[roomy] = 0.0
        links = _links(problem, forest.trees, _by_tree(forest, surplus), _by_tree(forest, leeway))
        surplus[:-1] -= signs * np.concatenate([links.sum(axis=1), links.sum(axis=0)])
        surplus[roomy] = 0.0
        # What a tree is left with is shared among its nodes by their leeway, or else a small root would get it all.
        shares = np.nan_to_num(leeway / _by_tree(forest, leeway)[forest.trees]) * (forest.trees != n + m)
        surplus -= shares * _by_tree(forest, surplus)[forest.trees]
        plan = (plan + links + _along_trees(entries, forest, surplus)).maximum(0)
    return plan


def _by_tree(forest: Forest, values: Floats) -> Floats:
    return np.bincount(forest.trees, values).astype(np.float64)


def _along_trees(entries: Entries, forest: Forest, surplus: Floats) -> sparse.csr_array:
    """The changes that pass each node's surplus on to its root."""
    nodes = np.flatnonzero((forest.edges >= 0) & (forest.edges < len(entries.flows)))
    leaving = subtree_sums(forest.parents, surplus)[nodes]
    changes = np.zeros(len(entries.flows))
    changes[forest.edges[nodes]] = np.where(nodes < entries.shape[0], leaving, -leaving)
    return entries._replace(flows=changes).plan()


def _links(problem: Problem, trees: Ints, surplus: Floats, leeway: Floats) -> sparse.csr_array:
    """Each tree with a surplus sends it by its cheapest pair to a tree that is short. Then the short ones choose.

    Once the surpluses are so small that they are rounding to some trees, those take them.
    """
    n, m = problem.shape
    homes = trees[:n], trees[n : n + m]
    links = sparse.csr_array(problem.shape)
    for own in (0, 1):
        gives, intake = surplus > leeway, leeway - surplus
        takes = np.minimum(leeway, intake) >= surplus.max(where=gives, initial=0.0)
        if not takes.any():
            takes, intake = surplus < -leeway, -surplus
        can_give = gives[homes[own]] & problem.sides[own].live()
        can_take = takes[homes[1 - own]] & problem.sides[1 - own].live()
        if can_give.any() and can_take.any():
            cost = problem.cost.transposed() if own else problem.cost
            partners = cost.best_columns(np.where(can_take, 0.0, -np.inf), np.where(can_give, np.inf, -np.inf))
            givers = np.flatnonzero(partners >= 0)
            givers = winners(homes[own][givers], givers, cost.at(givers, partners[givers]), np.full(len(trees), np.inf))
            givers = givers[givers >= 0]
            sources, targets = homes[own][givers], homes[1 - own][partners[givers]]
            offered = np.bincount(targets, surplus[sources])
            amounts = surplus[sources] * np.minimum(1.0, intake[targets] / offered[targets])
            surplus = (
                surplus + np.bincount(targets, amounts, len(surplus)) - np.bincount(sources, amounts, len(surplus))
            )
            found = sparse.csr_array((amounts, (givers, partners[givers])), shape=cost.shape)
            links = links + (found.T if own else found)
        surplus = -surplus
    return links
