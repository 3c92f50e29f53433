"""`make mutants` finds the slips that badly chosen values hide."""

import os

import pytest

from benchmarks.mutants import Cell, trials

pytestmark = pytest.mark.skipif(not hasattr(os, "fork"), reason="It needs os.fork.")


def survivors(rate):
    cells = [
        Cell(f"μ = {rate}", shown=True),
        Cell("def mean(x):\n    return (x + 3) / μ", shown=True),
        Cell(f"assert mean(4.3) == 7.3 / {rate}", shown=False),
    ]
    return {mutant.name for mutant, survived in trials(cells, lambda _: True, 1) if survived}


@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
def test_a_rate_of_one_hides_slips_and_another_does_not():
    assert survivors(1) == {"mean: (x + 3) / μ → (x + 3) * μ", "mean: μ → μ ** 2"}
    assert survivors(1.7) == set()
