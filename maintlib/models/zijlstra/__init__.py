"""When to stop a running unit, and when to give up on its repair (Zijlstra). Start at model.py."""

from maintlib.models.zijlstra.forecast import Forecast
from maintlib.models.zijlstra.model import RepairLimit
from maintlib.models.zijlstra.rates import Power
from maintlib.models.zijlstra.result import Limits

__all__ = ["MODEL", "Forecast", "Limits", "Power", "RepairLimit"]

MODEL = RepairLimit
