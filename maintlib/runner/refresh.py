"""Store fresh outputs in the book's notebooks: `python -m maintlib.runner.refresh [NAME]...`."""

import base64
import sys

import nbformat
from nbformat import NotebookNode

from maintlib.core.errors import ChapterError, InputError, suggestion
from maintlib.runner.chapters import SOURCE
from maintlib.runner.kernels import execute

_METADATA = {
    "kernelspec": {"display_name": "Python 3", "language": "python", "name": "python3"},
    "language_info": {"name": "python", "pygments_lexer": "ipython3"},
}
_SOLUTION = {"code_prompt_show": "Show the solution", "code_prompt_hide": "Hide the solution"}


def _tidy(notebook: NotebookNode) -> None:
    """Drop whatever would differ between two machines, or two executions."""
    notebook.metadata = nbformat.from_dict(_METADATA)
    notebook.nbformat_minor = 5
    for index, cell in enumerate(notebook.cells):
        cell.id = f"cell-{index}"
        cell.metadata = {"tags": cell.metadata.tags} if cell.metadata.get("tags") else {}
        if "hide-cell" in cell.metadata.get("tags", []):
            cell.metadata["mystnb"] = _SOLUTION


def refresh(names: list[str]) -> None:
    """Execute and save the named notebooks, or all. The cell tagged `cover` gives cover.png."""
    known = {path.stem: path for path in sorted((SOURCE / "book").glob("*.ipynb"))}
    for name in set(names) - set(known):
        raise InputError(f"there is no notebook {name!r}. {suggestion(name, known)}")
    paths = [known[name] for name in names or known]
    for path, notebook in zip(paths, execute(paths), strict=True):
        _tidy(notebook)
        nbformat.write(notebook, path)
        for cell in notebook.cells:
            if "cover" in cell.metadata.get("tags", []):
                png = next(o.data["image/png"] for o in cell.outputs if "image/png" in o.data)
                path.with_name("cover.png").write_bytes(base64.b64decode(png))


if __name__ == "__main__":
    try:
        refresh(sys.argv[1:])
    except (InputError, ChapterError) as error:
        sys.exit(f"error: {error}")
