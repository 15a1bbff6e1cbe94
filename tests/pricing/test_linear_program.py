import numpy as np
import pytest

from idc_pricing_app.pricing.linear_program import Program, Rows


def program(size):
    """Maximize x up to 10, where ``size * x <= size``."""
    return Program(np.ones(1), np.zeros(1), np.full(1, 10.0), [Rows(np.array([[size]]), high=size)])


def test_a_row_that_the_solver_refuses_gives_no_solution_and_no_bound_in_place_of_one_that_breaks_it():
    assert program(1e3).solve() == pytest.approx([1])
    assert program(1e16).solve() is None
    assert program(1e16).solve_in_integers(np.zeros(1, int), np.zeros(1), 10) == (None, np.inf)
