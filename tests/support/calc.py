"""Runs LibreOffice Calc on workbooks: see calc_driver.py for the steps."""

import json
import shutil
import subprocess
import sys
from functools import cache
from pathlib import Path

from support import unavailable


@cache
def _python_with_uno():
    for python in (sys.executable, "/usr/bin/python3"):
        if (
            Path(python).exists()
            and not subprocess.run([python, "-c", "import uno"], capture_output=True).returncode
        ):
            return python
    return None


def run_calc(jobs, scratch):
    """Each job is (source, steps, target). The workbook is always recalculated in full before it is saved."""
    soffice = shutil.which("soffice")
    if not soffice or not _python_with_uno():
        unavailable("needs LibreOffice Calc and its Python bridge (Debian: libreoffice-calc, python3-uno)")
    request = [
        (Path(source).resolve().as_uri(), steps, Path(target).resolve().as_uri())
        for source, steps, target in jobs
    ]
    command = [
        _python_with_uno(),
        Path(__file__).with_name("calc_driver.py"),
        soffice,
        (scratch / "profile").as_uri(),
    ]
    done = subprocess.run(command, input=json.dumps(request), capture_output=True, text=True, timeout=600)
    assert done.returncode == 0, done.stderr
