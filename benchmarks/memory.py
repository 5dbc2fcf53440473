"""Peak memory and run time of `pqml analyze` on one hour and on ten: memory.py [FOLDER_WITH_20_GB_FREE]

Each file is ten minutes of three phases at 7.68 kHz with an event a minute, repeated.
"""

import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import common  # noqa: F401

import numpy as np
import soundfile

import pqml
from pqml.io.writers import Waveform, write_comtrade

FS = 7680
FIND = "import pqml, sys; pqml.{}(pqml.read(sys.argv[1], fs=7680))"
# A child's peak includes its parent's at the fork, so a small process starts it and measures.
MEASURE = (
    "import resource as r, subprocess as s, sys; s.run(sys.argv[1:], check=True, capture_output=True);"
    "print(r.getrusage(r.RUSAGE_CHILDREN).ru_maxrss)"
)


def write(path, piece, repeats):
    samples = repeats * piece.shape[1]
    if path.suffix == ".wav":
        with soundfile.SoundFile(path, "w", FS, 3, "PCM_16", format="RF64") as file:
            for _ in range(repeats):
                file.write(piece.T / 4)
    elif path.suffix == ".npy":
        with path.open("wb") as file:
            np.lib.format.write_array_header_1_0(file, {"descr": "<f4", "fortran_order": False, "shape": (samples, 3)})
            for _ in range(repeats):
                file.write(piece.T.astype("<f4").tobytes())
    else:
        write_comtrade(path, Waveform(lambda: [(piece, None)] * repeats, samples, 3, False, FS, 60))
    os.sync()


def measure(*arguments):
    started = time.perf_counter()
    peak = int(subprocess.check_output([sys.executable, "-c", MEASURE, sys.executable, *map(str, arguments)]))
    return f"{time.perf_counter() - started:5.1f} s {peak / 1024:3.0f} MB"


classes = ["rms_step", "sag", "swell", "oscillatory_transient"]
piece = pqml.make_stream(fs=FS, phases=3, classes=classes, gap=[30, 90], seed=1).record().voltage
pqml.analyze(pqml.Recording(piece, FS))  # compiles
for suffix in (".wav", ".cfg", ".npy"):
    for hours in (1, 10):
        with tempfile.TemporaryDirectory(dir=sys.argv[1] if len(sys.argv) > 1 else None) as folder:
            path, table = Path(folder, f"long{suffix}"), Path(folder, "events.json")
            write(path, piece, 6 * hours)
            command = "-m", "pqml", "analyze", path, "--fs", FS, "--out", table
            results = {"analyze": measure(*command), "with a report": measure(*command, "--report", f"{folder}/r.html")}
            results |= {name: measure("-c", FIND.format(name), path) for name in ("find_transitions", "find_steps")}
            listed = ", ".join(f"{name} {result}" for name, result in results.items())
            print(f"{suffix} {hours:2} h, {len(json.loads(table.read_text())):3} events: {listed}", flush=True)
