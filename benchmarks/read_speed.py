"""Binary COMTRADE beside a bare numpy read and the comtrade package, and how soon the command line answers."""

import subprocess
import sys
import tempfile
from functools import partial
from pathlib import Path

from common import best_time

import comtrade
import numpy as np

import pqml

FS, NAMES = 7680, ("Va", "Vb", "Vc", "Ia", "Ib", "Ic")
LAYOUT = np.dtype([("number", "<u4"), ("stamp", "<u4"), ("analog", "<i2", (6,)), ("digital", "<u2")])


def write(path, seconds):
    record = pqml.make_stream(fs=FS, duration=max(seconds, 20), phases=3, currents=True).record()
    records = np.zeros(round(seconds * FS), LAYOUT)
    records["number"], records["stamp"] = np.arange(len(records)) + 1, np.arange(len(records)) * 1e6 / FS
    records["analog"] = 1e4 * np.vstack([record.voltage, record.current]).T[: len(records)]
    records.tofile(path.with_suffix(".dat"))
    analog = [f"{k + 1},{n},{n[1]},,{'VA'[k // 3]},0.5,0.1,0,-32767,32767,1,1,P" for k, n in enumerate(NAMES)]
    dates = ["01/01/2020,00:00:00.000000"] * 2
    lines = ["a,b,1999", "7,6A,1D", *analog, "1,Trip,,,0", "60", "1", f"{FS},{len(records)}", *dates, "BINARY", "1"]
    path.write_text("\n".join([*lines, ""]))


def bare(path):
    return np.fromfile(path.with_suffix(".dat"), LAYOUT)["analog"] * np.full(6, 0.5) + np.full(6, 0.1)


def command(*arguments):
    subprocess.run([Path(sys.executable).with_name("pqml"), *arguments], check=True, capture_output=True)


with tempfile.TemporaryDirectory() as folder:
    path = Path(folder, "record.cfg")
    for seconds in (600, 60, 10, 1):
        write(path, seconds)
        assert np.allclose(pqml.read(path).current, bare(path).T[3:])
        ours, plain = best_time(lambda: pqml.read(path).load(), 9), best_time(partial(bare, path), 9)
        line = f"{seconds:3} s of six channels: {1e3 * ours:.1f} ms, {ours / plain:.2f} times numpy's time"
        if seconds <= 60:
            peer = best_time(lambda: comtrade.load(str(path), use_numpy_arrays=True), 1)
            line += f"; comtrade takes {peer / ours:.0f} times as long"
        print(line)
    print(f"pqml --help: {best_time(partial(command, '--help')):.2f} s")
    print(f"pqml analyze on 1 s: {best_time(partial(command, 'analyze', path)):.2f} s")
