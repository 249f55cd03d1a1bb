"""HiGHS as a notebook may have left it, and numbers at the edge of what it can do."""

import highspy
import numpy as np
import pytest
from scipy import sparse

from stream_app.errors import Rejected
from stream_app.messages.network import parse_network
from stream_app.model.network import solver
from tests.support.networks import Planner, bakery
from tests.unit.test_network_rules import example

MAGIC = [{"id": "magic", "item": "flour", "inputs": {"flour": 0.5}}]


def solve_on_two_threads():
    own = highspy.Highs()
    own.setOptionValue("output_flag", False)
    own.setOptionValue("threads", 2)
    own.addVar(0, 1)
    return own.run()


def test_a_notebook_may_use_highs_on_two_threads_before_and_after_planning():
    assert solve_on_two_threads() == highspy.HighsStatus.kOk
    assert Planner(bakery()).plan["costs"]["total"] == pytest.approx(34_515.07, abs=0.005)
    assert solve_on_two_threads() == highspy.HighsStatus.kOk
    with pytest.raises(Rejected, match="makes material from nothing"):
        parse_network(bakery(sources=MAGIC))


def test_a_loop_that_the_solver_fails_to_check_is_not_accepted(monkeypatch):
    monkeypatch.setattr(solver, "_run", lambda _: highspy.HighsModelStatus.kSolveError)
    with pytest.raises(Rejected, match="cannot be checked"):
        parse_network(bakery(sources=MAGIC))


def test_a_network_that_is_not_solved_is_refused_with_its_smallest_and_largest_number(monkeypatch):
    monkeypatch.setattr(solver, "_run", lambda _: highspy.HighsModelStatus.kSolveError)
    with pytest.raises(Rejected, match=r"from 1e-10 \(inputs.1i0 of '1i1-0'\) to 1e\+10 \(inputs.0i0 of '1i0-0'\)"):
        Planner(example("wide-scale"))


def test_the_order_in_which_scipy_leaves_the_entries_of_a_matrix_does_not_break_ties():
    def chosen(rows):
        matrix = sparse.csc_array((np.ones(6), rows * 3, [0, 2, 4, 6]), shape=(2, 3))
        solution = solver.solve(solver.LinearProblem(matrix, np.ones(3), np.zeros(3), np.ones(3), np.ones(2)))
        return solution.values.tolist(), solution.prices.tolist(), matrix.indices.tolist()

    assert chosen([0, 1]) == chosen([1, 0])
