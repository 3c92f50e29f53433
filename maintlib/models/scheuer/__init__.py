"""When to start repairs, and in what order, so that every system works at a deadline (Scheuer).

- `model`: the model, with its mathematics. `result` words its answer.
- `orders`: what an order is worth, and how to find a good one.
- `proof`: the best order, or a bound on the loss. `sieve` rules out orders for it.
"""

from maintlib.models.scheuer.model import MOST_SYSTEMS, TimeConstrained, shortfall
from maintlib.models.scheuer.result import TimeConstrainedResult

__all__ = ["MODEL", "MOST_SYSTEMS", "TimeConstrained", "TimeConstrainedResult", "shortfall"]

MODEL = TimeConstrained
