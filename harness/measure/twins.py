"""A problem with its rows and columns shuffled: as hard as before and of the same shapes, but new to a solver."""

from dataclasses import replace

import numpy as np

from harness.cases.instance import Instance
from harness.measure.answers import answer_name
from problems import Problem, Solution
from problems.judge import checked
from problems.quiet import silenced


class Twin:
    def __init__(self, problem: Problem, rng: np.random.Generator) -> None:
        self.rows, self.columns = rows, columns = [rng.permutation(size) for size in problem.shape]
        instance = Instance.of("", problem)
        assert instance.data
        arrays = dict(instance.data.arrays)
        for name, order in {"a": rows, "x": rows, "b": columns, "y": columns, "cost": np.ix_(rows, columns)}.items():
            if name in arrays:
                arrays[name] = arrays[name][order]
        if "costs" in arrays:
            arrays["rows"], arrays["columns"] = np.argsort(rows)[arrays["rows"]], np.argsort(columns)[arrays["columns"]]
        with silenced():
            self.problem = replace(instance, data=replace(instance.data, arrays=arrays)).build()

    def is_stale(self, answer: Solution, earlier: set[str]) -> bool:
        """Whether this is one of the original problem's answers, by their names, though shuffling would change it."""
        if (name := answer_name(self.problem, answer)) not in earlier:
            return False
        plan, f, g = checked(self.problem, answer)
        shuffled = replace(
            answer,
            plan=None if plan is None else plan[self.rows][:, self.columns],
            f=None if f is None else f[self.rows],
            g=None if g is None else g[self.columns],
        )
        return answer_name(self.problem, shuffled) != name
