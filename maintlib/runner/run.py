"""One rerun of a chapter through papermill, and the three files that it leaves."""

import logging
from collections.abc import Mapping
from pathlib import Path

import nbformat
import papermill

from maintlib.case import Case
from maintlib.errors import ChapterError
from maintlib.runner import files, report, stored
from maintlib.runner.chapters import Chapter
from maintlib.runner.kernels import with_kernel
from maintlib.runner.progress import Advance

# papermill warns of each line of the parameters cell that holds distribution text, and logs
# what it also raises.
logging.getLogger("papermill").setLevel(logging.CRITICAL)


def produce(
    chapter: Chapter,
    case: Case,
    advance: Advance = lambda done, total: None,
    environment: Mapping[str, str] | None = None,
) -> dict[str, bytes]:
    """The notebook, the report and results.json, by file name. The kernel starts in this folder."""
    record = stored.record(chapter.name, case)
    source = nbformat.read(chapter.path, as_version=4)
    steps = len(source.cells) + 1
    try:
        notebook = with_kernel(
            lambda manager: papermill.execute_notebook(
                source,
                None,
                parameters=stored.strict(case.parameters),
                kernel_name="python3",
                progress_bar=False,
                km=manager,
                on_cell_start=lambda cell, cell_index: advance(cell_index + 1, steps),
            ),
            environment,
        )
    except papermill.PapermillExecutionError as error:
        where = f"{chapter.name} stopped at cell {error.exec_count}"
        raise ChapterError(f"{where}: {error.ename}: {error.evalue}") from None
    notebook.metadata.papermill["input_path"] = chapter.path.name
    return {
        f"{chapter.name}.ipynb": nbformat.writes(notebook).encode(),
        f"{chapter.name}.html": report.page(notebook, chapter.title, str(case.best)).encode(),
        "results.json": record.encode(),
    }


def rerun(chapter: Chapter, case: Case, out: Path, advance: Advance) -> None:
    files.write(out, produce(chapter, case, advance))
