"""Rerun whole chapters on seeded random parameters: `python -m benchmarks.stress [CHAPTER]...`.

A case fails if it is refused, if a cell or a claim fails, or if the chapter shows a warning or NaN.
"""

import json
import re
import sys
from importlib import import_module
from importlib.util import find_spec
from typing import Any

import numpy as np
from joblib import Parallel, delayed

from maintlib.errors import AccuracyError, ChapterError, InputError
from maintlib.runner.chapters import chapter, chapters
from maintlib.runner.run import produce

CASES = 20


def trouble(name: str, given: dict[str, Any]) -> str:
    """What went wrong with one case, if anything."""
    try:
        notebook = produce(chapter(name), chapter(name).case(given))[f"{name}.ipynb"]
    except (InputError, AccuracyError, ChapterError) as error:
        return str(error)
    for cell in json.loads(notebook)["cells"]:
        for output in cell.get("outputs", []):
            text = "".join(output.get("data", {}).get("text/markdown", []))
            if output.get("name") == "stderr" or re.search(r"\bnan\b|does not confirm", text):
                return f"cell {cell['execution_count']} shows {output.get('text') or text}"
    return ""


def main(names: list[str]) -> int:
    cases = [
        (name, import_module(f"benchmarks.draws.{name}").draw(np.random.default_rng(seed)))
        for name in names or [n for n in chapters() if find_spec(f"benchmarks.draws.{n}")]
        for seed in range(CASES)
    ]
    pool = Parallel(n_jobs=-1, backend="threading", return_as="generator")
    problems = pool(delayed(trouble)(*case) for case in cases)
    failed = 0
    for index, ((name, given), problem) in enumerate(zip(cases, problems, strict=True)):
        print(
            f"{name} {index % CASES}: {f'{problem} with {given}' if problem else 'ok'}", flush=True
        )
        failed += bool(problem)
    print(f"{len(cases) - failed} passed, {failed} failed")
    return 1 if failed else 0


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
