"""The section "Your case": the account of the reader's case, as cell outputs."""

from IPython.display import display

from maintlib.core.formatting import rounded, table
from maintlib.core.results import Estimate
from maintlib.notebook.agreement import STANDARD_ERRORS, too_noisy, within_errors
from maintlib.notebook.evidence import evidence
from maintlib.notebook.plots import show
from maintlib.notebook.text import Table, fold, plain, publish, say
from maintlib.plant.advice import account
from maintlib.plant.advice.case import Case
from maintlib.plant.advice.drawing import draw


def recommend(case: Case) -> None:
    """Display the recommendation with its caveats, and the inputs as they were read."""
    advice = account(case)
    lead = f"**{plain(advice.action())}** {plain(f'{advice.saving()} {advice.near_optimal()}')}"
    inputs = [(plain(words), f"`{name}`", plain(value)) for name, words, value in advice.inputs()]
    # Each line of a doubt after its first is a remedy.
    parts = ["**Doubt:** " + "\n- ".join(map(plain, doubt.split("\n"))) for doubt in advice.doubts]
    parts += [lead.strip(), *(f"Note: {plain(note)}" for note in advice.caveats)]
    parts.append(fold("The inputs, as they were read", table(["Input", "Name", "Value"], inputs)))
    publish("\n\n".join(parts), box="advice")


def present(case: Case) -> None:
    """Display the whole account: the advice, its picture, its sensitivity, and any records."""
    advice = account(case)
    recommend(case)
    if picture := advice.picture():
        show(draw(picture), plain(picture.caption), picture.alt, only_in_reports=True)
    header, rows, explanation = advice.sensitivity_table()
    if rows:
        say(plain(explanation))
        display(Table(header, [[plain(cell) for cell in row] for row in rows]))
    evidence(case)


def confirm(what: str, exact: float, estimate: Estimate, unit: str = "") -> None:
    """Set a simulation of the reader's case beside the computed value, in the plain text `unit`.

    It reports a gap without stopping the chapter, since rare events can fool a simulation.
    """
    unit = f" {plain(unit)}" if unit else ""
    computed = f"{what} is {rounded(exact)}{unit} by computation"
    agrees = within_errors(exact, *estimate)
    if not estimate.varied:
        same = "that value" if agrees else f"{rounded(estimate.mean)}{unit}"
        cause = "nothing in this case is random" if agrees else "the gap rests on rare events"
        outcome = f"Every simulated run gave {same}, presumably because {cause}"
        return say(f"{computed}. {outcome}, so the simulation is no test of it.")
    verdict = f"They agree within {STANDARD_ERRORS} standard errors."
    if not agrees:
        verdict = (
            f"**They differ by more than {STANDARD_ERRORS} standard errors**, so the simulation "
            "does not confirm this case. That happens when the value rests on events too rare to "
            "be drawn; try another `seed` before you rely on it."
        )
    elif too_noisy(estimate):
        verdict = f"{verdict[:-1]}, but beside this value that is wide, so it is a weak test."
    say(f"{computed}, and {estimate} by simulation. {verdict}")
