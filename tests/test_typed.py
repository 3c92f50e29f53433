"""What a user's type checker sees in the built wheel."""

import re
import shutil
import subprocess
import sys

from project import ROOT, environment

SCRIPTS = ROOT / "tests" / "typed"


def _python(folder, installed, *words):
    env = environment(installed)
    return subprocess.run(
        [sys.executable, *words], cwd=folder, env=env, capture_output=True, text=True
    )


def test_mypy_passes_right_use_and_finds_each_slip(installed, tmp_path):
    assert (installed / "maintlib" / "py.typed").exists()
    shutil.copytree(SCRIPTS, tmp_path, dirs_exist_ok=True)
    (tmp_path / "mypy.ini").write_text(
        "[mypy]\nstrict = True\n[mypy-scipy.*]\nignore_missing_imports = True\n"
    )
    done = _python(tmp_path, installed, "-m", "mypy", "right.py", "wrong.py")
    found = re.findall(r"^(\S+):(\d+): error: .*\[([\w-]+)\]$", done.stdout, re.M)
    lines = (SCRIPTS / "wrong.py").read_text().splitlines()
    slips = [
        ("wrong.py", str(number), line.rpartition("  # ")[2])
        for number, line in enumerate(lines, 1)
        if "  # " in line
    ]
    assert found == slips, done.stdout + done.stderr


def test_the_right_script_also_runs(installed, tmp_path):
    done = _python(tmp_path, installed, SCRIPTS / "right.py")
    assert done.returncode == 0, done.stderr
    assert "repair_limit is -1" in done.stdout
