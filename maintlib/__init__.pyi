# The public names, in the order of the API page. Type checkers read this, and so does __init__.py.
# isort: skip_file
from maintlib.models.tabata import IdleTime as IdleTime
from maintlib.models.scheuer import TimeConstrained as TimeConstrained
from maintlib.models.castro import DelayedRepair as DelayedRepair
from maintlib.models.zijlstra import RepairLimit as RepairLimit
from maintlib.models.dohi import RepairOrOrder as RepairOrOrder
from maintlib.probability.discrete import Constant as Constant
from maintlib.probability.discrete import Empirical as Empirical
from maintlib.probability.hypoexponential import Hypoexponential as Hypoexponential
from maintlib.probability.text import distribution as distribution
from maintlib.plant.records.records import read_times as read_times
from maintlib.plant.estimation.fitting import fit as fit
from maintlib.core.errors import InputError as InputError
from maintlib.core.errors import AccuracyError as AccuracyError
from maintlib.core.errors import ReadingWarning as ReadingWarning
from maintlib.core.errors import UnobservedTailWarning as UnobservedTailWarning
from maintlib.probability.laws import Distribution as Distribution
from maintlib.probability.laws import DistributionLike as DistributionLike
from maintlib.core.checks import Numbers as Numbers
