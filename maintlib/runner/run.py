"""One case of a chapter, and the files that it leaves. Only a full run loads Jupyter."""

import logging
import threading
from collections.abc import Collection, Mapping
from contextlib import suppress
from pathlib import Path

from maintlib.core import shell
from maintlib.core.errors import ChapterError, InputError
from maintlib.plant.advice import account
from maintlib.plant.advice.case import Case, label_names
from maintlib.plant.estimation.sources import source
from maintlib.plant.records.locate import locate
from maintlib.runner import authorship, decision, files, progress, stored
from maintlib.runner.chapters import Chapter
from maintlib.runner.progress import Advance

# matplotlib's style is global, and a Dask worker may run several cases in threads.
_DRAWING = threading.Lock()


def outputs(chapter: Chapter, brief: bool = False) -> list[str]:
    """The names of a run's files."""
    whole_chapter = [] if brief else [f"{chapter.name}.html", f"{chapter.name}.ipynb"]
    return ["decision.html", "results.json", *whole_chapter]


def arguments(chapter: Chapter, case: Case, always: Collection[str] = ()) -> list[str]:
    """The words of a case's command. Defaults never change, so it names only those in `always`."""
    words = ["maintlib", "run", chapter.name]
    for name, setting in case.parameters.items():
        text = shell.typed(setting)
        if name in always or text != shell.typed(chapter.parameters[name].default):
            is_label = isinstance(setting, str) and name in label_names(chapter.model)
            words += ["-p", name, setting if is_label else text]
    return words


def command(chapter: Chapter, case: Case, brief: bool = False) -> str:
    """The command that repeats a run. It names the run's file if a value cannot be quoted."""
    spelt_out = shell.command(arguments(chapter, case))
    return (spelt_out or f"maintlib run {chapter.name} -f results.json") + " --brief" * brief


def _whole_chapter(chapter: Chapter, case: Case, advance: Advance) -> dict[str, bytes]:
    """The notebook, executed by papermill in this folder, and its report."""
    import nbformat
    import papermill

    from maintlib.runner import report
    from maintlib.runner.kernels import with_kernel

    # papermill warns of each line of the parameters cell that holds distribution text, and logs
    # what it also raises.
    logging.getLogger("papermill").setLevel(logging.CRITICAL)
    original = nbformat.read(chapter.path, as_version=4)
    steps = len(original.cells) + 1
    try:
        notebook = with_kernel(
            lambda manager: papermill.execute_notebook(
                original,
                None,
                parameters=stored.strict(case.parameters),
                kernel_name="python3",
                progress_bar=False,
                km=manager,
                on_cell_start=lambda cell, cell_index: advance(cell_index + 1, steps),
            )
        )
    except papermill.PapermillExecutionError as error:
        where = f"{chapter.name} stopped at cell {error.exec_count}"
        raise ChapterError(f"{where}: {error.ename}: {error.evalue}") from None
    notebook.metadata.papermill["input_path"] = chapter.path.name
    summary = "\n".join(account(case).summary())
    return {
        f"{chapter.name}.ipynb": nbformat.writes(notebook).encode(errors="replace"),
        f"{chapter.name}.html": report.page(notebook.cells, chapter.title, summary).encode(),
    }


def produce(
    chapter: Chapter, case: Case, advance: Advance = lambda done, total: None, brief: bool = False
) -> dict[str, bytes]:
    """The contents of a run's files, by name."""
    with _DRAWING:
        page = decision.page(chapter, case, command(chapter, case, brief))
    contents = {
        "decision.html": authorship.sealed(page),
        "results.json": stored.record(chapter.name, case).encode(),
    }
    return contents if brief else contents | _whole_chapter(chapter, case, advance)


def _read(
    chapter: Chapter, given: Mapping[str, object], file: Path | None, out: Path
) -> list[Path]:
    """The files that a run reads. A results.json that it repeats may be replaced by its repeat."""
    read = []
    for name, setting in given.items():
        with suppress(InputError):  # The model will refuse it, by its name.
            if name not in label_names(chapter.model) and (origin := source(setting)):
                read.append(locate(origin.data))
    if file and file.resolve() != (out / "results.json").resolve():
        read.append(file)
    return read


def rerun(
    chapter: Chapter, given: Mapping[str, object], out: Path, brief: bool, file: Path | None
) -> list[str]:
    """Solve a case, write its files, and return its summary. `file` is where `given` came from."""
    read = _read(chapter, given, file, out)
    files.destination(out, outputs(chapter, brief), read)
    case = chapter.case(given)
    summary = account(case).summary()
    idle = chapter.parameters.keys() - {name for name, _, _ in account(case).inputs()}
    progress.tell(*chapter.left_out({*given, *idle}))
    if brief:
        contents = produce(chapter, case, brief=True)
    else:
        with progress.bar(f"Running {chapter.name}") as advance:
            contents = produce(chapter, case, advance)
    # After a brief run, the report of an earlier case would mislead.
    files.write(out, contents, stale=outputs(chapter), read=read)
    return summary
