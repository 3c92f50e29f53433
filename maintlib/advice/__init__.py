"""One account of a case, which the terminal, the decision page and the chapter all tell.

A chapter's own part of it is the class `ACCOUNT` in the module of the chapter's name.
"""

from functools import lru_cache
from importlib import import_module
from importlib.util import find_spec

from maintlib.advice.base import Account, AnyAccount
from maintlib.advice.case import Case

__all__ = ["Account", "AnyAccount", "account"]


@lru_cache(maxsize=1)
def account(case: Case) -> AnyAccount:
    """The account of `case`. A model without one of its own gets the plainest."""
    for kind in type(case.model).__mro__:
        if kind.__module__.startswith("maintlib.models."):
            module = f"{__name__}.{kind.__module__.split('.')[2]}"
            if find_spec(module):
                return import_module(module).ACCOUNT(case)
    return Account(case)
