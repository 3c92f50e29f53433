"""When to stop a running unit, and when to give up on its repair (Zijlstra).

A cycle has two phases. The unit runs until it fails or reaches the age limit T. It is then under
repair until it is as good as new, or until the repair limit S, when it is replaced.
"""

from maintlib.models.zijlstra.model import RepairLimit
from maintlib.models.zijlstra.rates import Power
from maintlib.models.zijlstra.result import Limits

__all__ = ["MODEL", "Limits", "Power", "RepairLimit"]

MODEL = RepairLimit
