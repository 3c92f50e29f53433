"""Repair a failed unit, or leave it idle until its planned replacement (Tabata).

- `model`: the model, its recommendation and its simulation.
- `times`: a repair time or a remaining life, with the integrals that the costs are made of.
- `threshold`: the paper's critical time, the root of G_y.
- `grids` and `solution`: equation (1) in full, on grids that are refined until they agree.
"""

from maintlib.models.tabata.model import IdleTime, IdleTimeResult
from maintlib.models.tabata.solution import Solution

__all__ = ["MODEL", "IdleTime", "IdleTimeResult", "Solution"]

MODEL = IdleTime
