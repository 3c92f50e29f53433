"""The `maintlib` command: arguments in, messages out.

Each command imports what it needs when it runs, so that `--help` answers at once.
"""

import errno
import gc
import json
import signal
import sys
import tempfile
import warnings
from collections import Counter
from pathlib import Path
from typing import Annotated, Any

import typer
from typer.core import TyperCommand

from maintlib.core.errors import AccuracyError, ChapterError, InputError, ReadingWarning
from maintlib.runner.progress import tell

_FULL = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)

app = typer.Typer(
    help="Five papers on maintenance policy: read them, rerun them, check them.",
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
)


class _TakesPairs(TyperCommand):
    """Joins each `-p NAME VALUE` into one argument, as typer cannot repeat a two-part option."""

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        joined, rest = [], list(args)
        while rest:
            word = rest.pop(0)
            if word in ("-p", "--parameter"):
                if len(rest) < 2 or "=" in rest[0]:
                    raise InputError("-p takes a name and then a value, as in -p seed 3.")
                word = f"--parameter={rest.pop(0)}={rest.pop(0)}"
            joined.append(word)
        return super().parse_args(ctx, joined)


ChapterName = Annotated[str, typer.Argument(metavar="CHAPTER", help="As `maintlib list` names it.")]


def _pairs(metavar: str, meaning: str) -> Any:
    return typer.Option("--parameter", "-p", metavar=metavar, help=f"{meaning} Repeatable.")


Pairs = Annotated[list[str] | None, _pairs("NAME VALUE", "Set a parameter.")]
Roles = Annotated[list[str] | None, _pairs("ROLE VALUE", "Say how to read: -p column hours.")]


def _out(default: str) -> Any:
    return typer.Option(metavar="DIR", help="Where to write.", show_default=default)


def _given(pairs: list[str] | None) -> list[tuple[str, str]]:
    return [pair.partition("=")[::2] for pair in pairs or []]


@app.command()
def book(
    out: Annotated[Path, _out("_build/html")] = Path("_build/html"),
    pdf: Annotated[bool, typer.Option("--pdf", help="Also write the book as one PDF.")] = False,
    repository: Annotated[
        str,
        typer.Option(metavar="URL", envvar="MAINTLIB_REPOSITORY", help="Link to it and to Binder."),
    ] = "",
) -> None:
    """Execute every chapter and build the book."""
    from maintlib.runner.book import build

    print(f"The book is built. Open {build(out, pdf, repository).resolve()}")


@app.command("list")
def list_(name: Annotated[str | None, typer.Argument(metavar="[CHAPTER]")] = None) -> None:
    """List the chapters, or the parameters of one with their meanings and defaults."""
    from maintlib.runner.chapters import chapter, chapters

    if name is None:
        for each in chapters().values():
            print(f"{each.name:10}{each.title}")
        return
    for parameter in chapter(name).parameters.values():
        print(f"{parameter.name} = {parameter.written}\n    {parameter.meaning}")


@app.command(cls=_TakesPairs)
def fit(
    file: Annotated[str, typer.Argument(help="A file of records, or a bundled data set.")],
    pairs: Roles = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print an object.")] = False,
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Also write fit.html, with a plot, here.")
    ] = None,
) -> None:
    """Say how a file of records is read, fit each family to it, and look for wear-out."""
    from maintlib.plant.records.locate import locate
    from maintlib.runner import files

    read = [locate(file)]
    if out:
        files.destination(out, ["fit.html"], read)

    from maintlib.runner.fit import examine

    report = examine(file, _given(pairs))
    if as_json:
        for doubt in report.records.doubts:
            tell(f"warning: {doubt}")
    print(report.json() if as_json else report.text())
    if out:
        files.write(out, {"fit.html": report.page().encode()}, read=read)
        tell(f"Open {out / 'fit.html'}")


@app.command(cls=_TakesPairs)
def run(
    name: ChapterName,
    pairs: Pairs = None,
    file: Annotated[
        Path | None,
        typer.Option("--file", "-f", help="Parameters in YAML, or the results.json of a run."),
    ] = None,
    out: Annotated[Path | None, _out("runs/CHAPTER")] = None,
    brief: Annotated[
        bool, typer.Option("--brief", help="Write only the decision page and results.json.")
    ] = False,
) -> None:
    """Rerun a chapter with your parameters: a decision page, a report and a notebook."""
    from maintlib.runner import parameters
    from maintlib.runner.chapters import chapter

    chosen = chapter(name)
    given = parameters.read_file(file, chosen) if file else {}
    given |= parameters.collect(_given(pairs), chosen)
    out = out or Path("runs", chosen.name)

    from maintlib.runner.run import rerun

    print(*rerun(chosen, given, out, brief, file), sep="\n")
    whole = "" if brief else f" {chosen.name}.html, beside it, is the whole chapter for this case."
    tell(f"Open {out / 'decision.html'}.{whole}")


@app.command(cls=_TakesPairs)
def sweep(
    name: ChapterName,
    cases: Annotated[Path, typer.Argument(help="One case a row, one parameter a column.")],
    pairs: Pairs = None,
    reports: Annotated[bool, typer.Option("--reports", help="Also write each report.")] = False,
    jobs: Annotated[
        int | None, typer.Option(min=1, metavar="N", help="Cores to use.", show_default="all")
    ] = None,
    scheduler: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="Run on this Dask cluster.")
    ] = None,
    out: Annotated[Path | None, _out("runs/CHAPTER-sweep")] = None,
    brief: Annotated[
        bool, typer.Option("--brief", help="With --reports: only a decision page for each row.")
    ] = False,
) -> None:
    """Solve one case for each row of a spreadsheet. -p sets what all rows share.

    {heading} in a value after -p takes that column's cell, as in -p current_age "{age}".
    """
    if brief and not reports:
        raise InputError("--brief shortens the reports. Add --reports for a page for each row.")

    from maintlib.runner import parameters
    from maintlib.runner.chapters import chapter
    from maintlib.runner.sweep import sweep as solve_all

    chosen = chapter(name)
    shared = parameters.collect(_given(pairs), chosen)
    out = out or Path("runs", f"{chosen.name}-sweep")
    outcomes, summary = solve_all(chosen, cases, shared, out, reports, jobs, scheduler, brief)
    print(*summary, sep="\n")
    raise typer.Exit(1 if any(outcome.error for outcome in outcomes) else 0)


@app.command()
def check(
    names: Annotated[list[str] | None, typer.Argument(metavar="[CHAPTER]...")] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print a list of objects.")] = False,
) -> None:
    """Execute chapters afresh and give the verdict of every claim."""
    from maintlib.runner.claims import check as check_all

    verdicts, errors = check_all(names or [])
    for error in errors:
        tell(f"error: {error}")
    if as_json:
        print(json.dumps(verdicts, indent=2))
    else:
        words = ["redrawn" if row.get("redrawn") else row["verdict"] for row in verdicts]
        for row, word in zip(verdicts, words, strict=True):
            print(f"{row['chapter']:10}{row['id']:21} {word}")
        tally = Counter(words).most_common()
        print(f"{len(verdicts)} claims: {', '.join(f'{n} {verdict}' for verdict, n in tally)}.")
    raise typer.Exit(1 if errors else 0)


def main() -> None:
    """Run the command. The status is 1 if a claim, a cell or a row failed, and 2 for bad input."""
    for name in ("SIGTERM", "SIGHUP"):
        # These then unwind as Ctrl-C does, which stops the kernels. nohup keeps its effect.
        if hasattr(signal, name) and signal.getsignal(getattr(signal, name)) != signal.SIG_IGN:
            signal.signal(getattr(signal, name), signal.default_int_handler)
    # Rows and records live to the end, so a search of all objects for garbage is mostly in vain.
    gc.set_threshold(*gc.get_threshold()[:2], 100)
    # A console that lacks ∞ or λ must not cost the user the result.
    sys.stdout.reconfigure(errors="backslashreplace")  # type: ignore[union-attr]
    # Each doubt about records is among the notes, which every command prints.
    warnings.simplefilter("ignore", ReadingWarning)
    # On Windows pyzmq says that it starts a thread of its own, which concerns no user.
    warnings.filterwarnings("ignore", "Proactor event loop", RuntimeWarning)
    try:
        # On Windows typer would take ~ and [1, 2] for patterns of file names, even in quotes.
        app(prog_name="maintlib", windows_expand_args=False)
    except (InputError, AccuracyError, ChapterError, OSError) as error:
        tell(f"error: {error}")
        if isinstance(error, OSError) and error.errno in _FULL and not error.filename:
            tell(f"The work needs room in {tempfile.gettempdir()}. TMPDIR chooses another folder.")
        sys.exit(2 if isinstance(error, InputError) else 1)
