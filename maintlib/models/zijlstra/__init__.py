"""When to stop a running unit, and when to give up on its repair (Zijlstra).

- `model`: the model, with its mathematics. `result` words its answer, and `simulation` plays it.
- `phase`: running, or repair, and when to cut it short. `cycle` joins the two, and `rates` holds
  their prices.
- `rule` and `caveats`: which limits are worth keeping, and what to know before acting on them.
- `forecast`: the replacements to expect in each period, from the equations in `renewals`.
- `fleet`, `ages` and `weibull`: many assets at once. They are for speed, and add no mathematics.
"""

from maintlib.models.zijlstra.forecast import Forecast
from maintlib.models.zijlstra.model import RepairLimit
from maintlib.models.zijlstra.rates import Power
from maintlib.models.zijlstra.result import Limits

__all__ = ["MODEL", "Forecast", "Limits", "Power", "RepairLimit"]

MODEL = RepairLimit
