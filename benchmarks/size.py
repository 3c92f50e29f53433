"""The size of each part of the package."""

import ast
import io
import tokenize
from pathlib import Path

from maintlib.core.formatting import table

PACKAGE = Path(__file__).parents[1] / "maintlib"
LIBRARY = ["models", "solvers", "probability", "core"]
TOOLS = [
    *(f"plant/{name}" for name in ("advice", "estimation", "records", "likelihood", "tables")),
    "notebook",
    "runner",
]
_NOT_CODE = {tokenize.COMMENT, tokenize.NL, tokenize.NEWLINE, tokenize.INDENT, tokenize.DEDENT}


def lines_of_code(source: str) -> int:
    """The lines that hold anything but a docstring or a comment."""
    lines: set[int] = set()
    for token in tokenize.generate_tokens(io.StringIO(source).readline):
        if token.string and token.type not in _NOT_CODE:
            lines.update(range(token.start[0], token.end[0] + 1))
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.Expr) and isinstance(getattr(node.value, "value", None), str):
            lines.difference_update(range(node.lineno, node.end_lineno + 1))
    return len(lines)


def _row(name: str, paths: list[Path]) -> list[str]:
    sources = [path.read_text("utf-8") for path in paths]
    counts = len(paths), sum(s.count("\n") for s in sources), sum(map(lines_of_code, sources))
    return [name, *(f"{count:,}" for count in counts)]


def report() -> str:
    parts = {name: sorted((PACKAGE / name).rglob("*.py")) for name in LIBRARY + TOOLS}
    stubs = list(PACKAGE.glob("*.pyi"))
    rows = [
        *(_row(f"`{name}/`", parts[name]) for name in LIBRARY),
        _row("**The library**", [path for name in LIBRARY for path in parts[name]]),
        *(_row(f"`{name}/`", parts[name]) for name in TOOLS),
        _row("The top level", [*PACKAGE.glob("*.py"), *stubs]),
        _row("**The package**", [*PACKAGE.rglob("*.py"), *stubs]),
    ]
    method = "Lines of code leave out docstrings, comments and blanks. Only Python is counted."
    return f"{method}\n\n{table(['Part', 'Files', 'Lines', 'Lines of code'], rows)}"
