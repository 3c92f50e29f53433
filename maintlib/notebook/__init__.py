"""What chapters display with: claims, tables, figures and the evidence from users' records."""

from maintlib.case import Case
from maintlib.notebook.agreement import close, differs, holds, simulated
from maintlib.notebook.claims import Paper
from maintlib.notebook.evidence import evidence
from maintlib.notebook.plots import BLUE, GREEN, GREY, ORANGE, PURPLE, mark, setup, show
from maintlib.notebook.text import Table, confirm, recommend, say
from maintlib.results import rounded

__all__ = [
    "BLUE",
    "GREEN",
    "GREY",
    "ORANGE",
    "PURPLE",
    "Case",
    "Paper",
    "Table",
    "close",
    "confirm",
    "differs",
    "evidence",
    "holds",
    "mark",
    "recommend",
    "rounded",
    "say",
    "setup",
    "show",
    "simulated",
]
