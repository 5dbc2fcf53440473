"""Draws every class of every preset into docs/images: python docs/make_gallery.py"""

import io
import textwrap
from pathlib import Path

import numpy as np
from PIL import Image

import pqml
from pqml.report.style import PHASE_COLOURS, grid, styled, to_png

IMAGES = Path(__file__).parent / "images"
PRESETS = ("ieee1159_all", "ieee1159_long", "sag_types", "literature16", "literature29", "moon8", "feeder")
# These are too small to see on the waveform, so their difference from the healthy wave is drawn.
FAINT = ("interharmonics", "noise", "dc_offset", "imbalance", "frequency_variation")


def save(figure, name):
    IMAGES.mkdir(exist_ok=True)
    Image.open(io.BytesIO(to_png(figure, 80))).convert("RGB").quantize(48).save(IMAGES / f"{name}.png", optimize=True)


def draw(axis, time, rows, record):
    for row, colour in zip(rows, PHASE_COLOURS, strict=False):
        axis.plot(time, row, color=colour, linewidth=0.6)
    for instant in record.transitions[(record.transitions >= time[0]) & (record.transitions <= time[-1])]:
        axis.axvline(instant, color="black", linewidth=0.5, linestyle=":")
    axis.tick_params(labelsize=7)


def span(record):
    """The samples around the events, or a few cycles where nothing begins."""
    if record.voltage.shape[1] <= 10 * record.fs / record.f0 or "flicker" in record.label:
        return slice(None)
    times = record.transitions if len(record.transitions) else np.zeros(1)
    after = 9 if record.label in ("transformer_energizing", "motor_starting") else 2.5
    return slice(max(int((times[0] - 1 / record.f0) * record.fs), 0), int((times[-1] + after / record.f0) * record.fs))


@styled()
def preset_figure(preset):
    generator = pqml.make_generator(preset, seed=1)
    records = generator.batch(len(generator.classes))
    healthy = pqml.make_generator(preset, seed=1, classes=["normal"]).batch(len(records))
    views = 1 + (records.current is not None) + (preset == "feeder")
    columns = 3 if views == 3 else 4
    rows = -(-len(records) * views // columns)
    figure, axes = grid(rows, columns, 13, 1.75 * rows)
    panels = iter(axes.flat)
    for record, reference in zip(records, healthy, strict=True):
        axis, shown = next(panels), span(record)
        time = np.arange(record.voltage.shape[1]) / record.fs
        profile = pqml.measure.rms(pqml.Recording(record.voltage, record.fs, record.f0, nominal=0.5**0.5))
        title = " ".join([record.label, *(event.parameters.get("direction", "") for event in record.events)])
        if preset == "ieee1159_long" and record.label == "frequency_variation":
            track = pqml.measure.track_frequency(pqml.Recording(record.voltage, record.fs))
            draw(axis, track.time, [track.frequency], record)
            title += "(Hz)"
        elif preset == "ieee1159_long":
            draw(axis, profile.time, np.sqrt(2) * profile.values, record)
            title += " (rms)"
        elif record.label in FAINT:
            shown = slice(None) if record.label == "frequency_variation" else shown
            draw(axis, time[shown], (record.voltage - reference.voltage)[:, shown].round(9), record)
            title += "(less the healthy wave)"
        else:
            draw(axis, time[shown], record.voltage[:, shown], record)
        axis.set_title("\n".join(textwrap.wrap(title.replace("+", " + "), 48)), fontsize=8)
        if views > 1:
            draw(axis := next(panels), time[shown], record.current[:, shown], record)
            axis.set_title("current", fontsize=8)
        if views > 2:
            draw(axis := next(panels), profile.time, np.sqrt(2) * profile.values, record)
            axis.set_title("rms voltage", fontsize=8)
    for axis in panels:
        axis.set_visible(False)
    return figure


@styled()
def stream_figure():
    record = pqml.make_stream(seed=1).record()
    profile = pqml.measure.rms(pqml.Recording(record.voltage, record.fs, nominal=0.5**0.5), step=3)
    figure, axes = grid(1, 1, 13, 2.6)
    draw(axes[0, 0], profile.time, np.sqrt(2) * profile.values, record)
    axes[0, 0].set(xlabel="seconds", ylabel="rms (pu)")
    return figure


if __name__ == "__main__":
    for name in PRESETS:
        save(preset_figure(name), name)
    save(stream_figure(), "stream")
