"""analyze, find_transitions and find_steps beside pqopen-lib, ruptures and one plain pass, on the same samples.

Each of our timings starts from the bare array, so it includes estimating the frequency and the level.
"""

import warnings

from common import best_time, best_times

import numpy as np
import ruptures
from daqopen.channelbuffer import AcqBuffer
from pqopen.powersystem import PowerSystem

import pqml

FS, F0, SECONDS = 7680, 60, 1200
warnings.simplefilter("ignore", pqml.PqmlWarning)


def pqopen_pass(voltage):
    buffers = [AcqBuffer(size=10 * FS) for _ in voltage]
    system = PowerSystem(buffers[0], FS, zcd_threshold=0.1, nominal_frequency=F0, nper=12)
    for buffer in buffers:
        system.add_phase(buffer)
    for first in range(0, voltage.shape[1], FS):
        for buffer, row in zip(buffers, voltage, strict=True):
            buffer.put_data(row[first : first + FS])
        system.process()
    assert len(system.output_channels["U1_rms"].read_data_by_acq_sidx(0, voltage.shape[1])[0])


def rate(work, voltage, repeats=5):
    return voltage.size / best_time(lambda: work(voltage), repeats) / 1e6


classes = ["rms_step", "sag", "swell", "oscillatory_transient"]
stream = pqml.make_stream(fs=FS, duration=SECONDS, phases=3, classes=classes, gap=[30, 90], seed=1)
three = stream.record().voltage
print(f"{SECONDS} s at {FS} Hz with {len(stream.events)} events, in million samples a second")
peer = rate(pqopen_pass, three[:, : 60 * FS], 2)
print(f"  pqopen-lib's PowerSystem, three phases: {peer:.1f}")
for title, voltage in (("three phases", three), ("as float32", three.astype(np.float32)), ("one phase", three[:1])):
    plain = rate(lambda x: np.einsum("pn,pn->", x, x), voltage)
    events, transitions, steps = (
        rate(lambda x, find=find: find(pqml.Recording(x, FS)), voltage)
        for find in (pqml.analyze, pqml.find_transitions, pqml.find_steps)
    )
    print(
        f"  {title}: analyze {events:.0f} ({events / peer:.0f} times pqopen-lib), find_transitions {transitions:.0f},",
        f"find_steps {steps:.0f} ({steps / plain:.2f} of a plain sum of squares at {plain:.0f})",
    )

classes = ["sag", "swell", "interruption", "oscillatory_transient"]
lengths = {name: {"cycles": [0.5, 15]} for name in classes[:3]}
generator = pqml.make_generator(fs=12800, duration=0.6, snr_db=40, classes=classes, disturbances=lengths, seed=1)
records = list(generator.batch(200))
profiles = [np.sqrt(np.convolve(r.voltage[0] ** 2, np.ones(128) / 128, "valid"))[::8, None] for r in records]
linear, rbf = (ruptures.KernelCPD(kernel, min_size=16) for kernel in ("linear", "rbf"))
ours, *theirs = best_times(
    lambda: [pqml.find_transitions(pqml.Recording(r.voltage, r.fs)) for r in records],
    lambda: [linear.fit(x).predict(pen=0.05) for x in profiles],
    lambda: [rbf.fit(x).predict(pen=20) for x in profiles],
)
print(f"records of 0.6 s at 12.8 kHz: find_transitions {1e3 * ours / len(records):.3f} ms each")
for kernel, spent in zip(("linear", "rbf"), theirs, strict=True):
    print(
        f"  KernelCPD, {kernel}, given the rms: {1e3 * spent / len(records):.2f} ms, {spent / ours:.1f} times as long"
    )
