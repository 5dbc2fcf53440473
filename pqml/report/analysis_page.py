"""The report of `pqml analyze`."""

import pandas as pd

from pqml.analysis.rows import RMS_VARIATIONS
from pqml.recording import Recording
from pqml.report.event_plots import close_up, itic, overview
from pqml.report.page import Section, render
from pqml.report.style import to_png

_MOST_CLOSE_UPS = 6
_SHOWN = (
    "file",
    "start",
    "duration",
    "category",
    "magnitude",
    "phases",
    "cause",
    "direction",
    "label",
    "confidence",
    "evidence",
)


def recording_section(name: str, recording: Recording, events: pd.DataFrame, notes: list[str]) -> Section:
    section = Section(name).text(
        f"{recording.duration:.4g} s at {recording.fs:.6g} Hz on a {recording.f0:g} Hz grid. "
        f"1 per unit is {recording.nominal:.5g} rms. {len(events)} event(s)."
    )
    for note in notes:
        section.text(f"Note: {note}.")
    section.image(to_png(overview(recording, events)))
    events = events[events["category"] != "steady"]
    size = (events["magnitude"] - ~events["category"].str.contains("transient")).abs() if len(events) else pd.Series()
    for event in (
        events.loc[size.sort_values(ascending=False).index]
        .drop_duplicates("start")
        .head(_MOST_CLOSE_UPS)
        .sort_values("start")
        .itertuples()
    ):
        section.image(to_png(close_up(recording, event)))
    return section


def analysis_page(events: pd.DataFrame, sections: list[Section], analysed: int, failures: list[str]) -> str:
    summary = Section("Events").text(
        f"{len(events)} event(s) in {analysed} recording(s). Times are seconds; magnitudes are per unit."
    )
    if len(events):
        summary.table(events[[name for name in _SHOWN if name in events]])
    if events["category"].isin(RMS_VARIATIONS).any():
        summary.image(to_png(itic(events)))
    if analysed > len(sections):
        summary.text(f"The first {len(sections)} recordings are drawn below.")
    failed = [Section("Files that could not be analysed").table(pd.DataFrame({"reason": failures}))] if failures else []
    return render("Power-quality analysis", [summary, *failed, *sections])
