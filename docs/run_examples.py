"""Runs every sh and python block of the manual, each page in an empty folder: run_examples.py [PAGE.md ...]

A block whose fence names a file is saved under that name instead.
"""

import os
import re
import subprocess
import sys
import tempfile
import time
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
# These install pqml, wait for Ctrl-C, or stand for the reader's own files.
SKIPPED = re.compile(r"^(make |source |pqml ui|.*(fault\.cfg|data\.path=recordings)).*$", re.M)

failed, environment = 0, os.environ | {"PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"}
for page in map(Path, sys.argv[1:] or [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]):
    with tempfile.TemporaryDirectory() as folder:
        for language, name, code in re.findall(r"^```(\w+) ?(\S*)\n(.*?)^```", page.read_text(), re.M | re.S):
            if name:
                Path(folder, name).write_text(code)
            elif language in ("sh", "python"):
                command = ["bash", "-ec", SKIPPED.sub("", code)] if language == "sh" else [sys.executable, "-c", code]
                started = time.monotonic()
                done = subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True)
                outcome = "ok" if done.returncode == 0 else f"FAILED\n{code}{done.stderr}"
                print(f"{page.name}, {time.monotonic() - started:.0f} s: {outcome}", flush=True)
                failed += done.returncode != 0
sys.exit(bool(failed))
