"""The long, seeded search for faults: `python -m benchmarks.stress [NAME]...`.

It reruns whole chapters on random parameters, and then runs each module in `hunts`. A name chooses
a chapter or a hunt. A rerun fails if it is refused, if a cell or a claim fails, or if the chapter
or the decision page shows a warning or NaN.
"""

import json
import pkgutil
import re
import sys
from importlib import import_module
from importlib.util import find_spec

import numpy as np
from joblib import Parallel, delayed

from benchmarks import hunts
from maintlib.core.errors import suggestion
from maintlib.runner.chapters import chapter, chapters
from maintlib.runner.run import produce

RERUNS = 20
HUNTED = 200


def trouble(name: str, given: dict[str, object]) -> str:
    """What went wrong with one case, if anything."""
    try:
        made = produce(chapter(name), chapter(name).case(given))
    except Exception as error:
        return repr(error)
    for text in re.split(r"<[^>]*>", made["decision.html"].decode()):
        if re.search(r"\bnan\b", text):
            return f"the decision page shows {text}"
    for cell in json.loads(made[f"{name}.ipynb"])["cells"]:
        for output in cell.get("outputs", []):
            text = "".join(output.get("data", {}).get("text/markdown", []))
            if output.get("name") == "stderr" or re.search(r"\bnan\b|does not confirm", text):
                return f"cell {cell['execution_count']} shows {output.get('text') or text}"
    return ""


def rerun(name: str) -> list[str]:
    draw = import_module(f"benchmarks.draws.{name}").draw
    cases = [draw(np.random.default_rng(seed)) for seed in range(RERUNS)]
    problems = Parallel(n_jobs=-1, backend="threading")(delayed(trouble)(name, c) for c in cases)
    return [f"{x} with {given}" for given, x in zip(cases, problems, strict=True) if x]


def _show(title: str, failures: list[str]) -> int:
    print(f"{title}: {len(failures)} failed" if failures else f"{title}: ok", flush=True)
    for failure in failures:
        print(f"    {failure}", flush=True)
    return len(failures)


def main(names: list[str]) -> int:
    drawn = [name for name in chapters() if find_spec(f"benchmarks.draws.{name}")]
    hunted = [module.name for module in pkgutil.iter_modules(hunts.__path__)]
    known = dict.fromkeys([*drawn, *hunted])
    if unknown := [name for name in names if name not in known]:
        sys.exit(f"There is no chapter or hunt {unknown[0]!r}. {suggestion(unknown[0], known)}")
    failed = 0
    for name in names or known:
        if name in drawn:
            failed += _show(f"{name}, {RERUNS} reruns", rerun(name))
        module = import_module(f"benchmarks.hunts.{name}") if name in hunted else None
        if module and hasattr(module, "hunt"):
            cases = getattr(module, "CASES", HUNTED)
            failed += _show(f"{name}, a hunt of {cases}", module.hunt(cases, 0))
    print(f"{failed} failed")
    return 1 if failed else 0


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
