"""Repair a failed unit, or leave it idle until its planned replacement (Tabata).

- `model`: the model, with its mathematics. `result` words its answers, and `simulation` plays it.
- `threshold`: the paper's critical time, and a test of whether it is exact.
- `grids`: equation (1) on one grid. `solver` refines the grids until they agree.
- `choice`: what a repair gains once later repairs are counted, and so the exact critical time.
- `solution`: the costs and the policy that `solve` returns.
- `interval`: the best time between planned replacements.
"""

from maintlib.models.tabata.model import IdleTime
from maintlib.models.tabata.result import BestInterval, IdleTimeResult
from maintlib.models.tabata.solution import Solution

__all__ = ["MODEL", "BestInterval", "IdleTime", "IdleTimeResult", "Solution"]

MODEL = IdleTime
