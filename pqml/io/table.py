"""Waveforms in tables: CSV, TSV and text from oscilloscopes, loggers and spreadsheets, and Parquet."""

import re
import warnings
from itertools import pairwise
from pathlib import Path

import numpy as np
import pandas as pd

from pqml._estimate import MAINS, tone_share
from pqml.errors import PqmlError
from pqml.io.cells import kind_of, read_block
from pqml.io.source import MAX_CHANNELS, Channel, Source, in_memory, require_size
from pqml.io.text import read_text

_SECONDS = {"s": 1, "sec": 1, "secs": 1, "second": 1, "seconds": 1, "ms": 1e-3, "msec": 1e-3, "milliseconds": 1e-3}
_SECONDS |= {"us": 1e-6, "\u00b5s": 1e-6, "\u03bcs": 1e-6, "microseconds": 1e-6, "ns": 1e-9, "nanoseconds": 1e-9}
_UNIT = r"(?:[kKmM\u00b5u]?[VA]|[Vv]olts?|[Aa]mp(?:ere)?s?|pu|p\.u\.|[kM]?(?:W|VA|var)|Hz|deg|\u00b0C?|%)"
_TIME_NAME = re.compile(
    r"(?:^|[\W_])(?:time|timestamp|datetime|date|zeit|temps|tiempo|tempo)|^(?:t|ts|x|x-axis|tout)$", re.I
)
_INDEX_NAME = re.compile(r"(?:index|idx|id|n|no\.?|nr\.?|#|samples?|sequence|row|point|unnamed.*)", re.I)
_LABEL_NAME = re.compile(r"(?:labels?|class|classes|target|category|output|y|type)", re.I)
_VALUE = r"([0-9][0-9.,]*(?:e[+-]?[0-9]+)?)"
_RATE = re.compile(
    rf"(?:^|[^a-z])(?:sampl\w*[ _]?(?:rate|freq\w*)|fs)\W*(?:([km]?)(?:hz|sa?/s))?\W*{_VALUE} *([km]?)", re.I
)
_INTERVAL = re.compile(
    rf"(?:sampl\w*[ _]?(?:interval|period)|increment|delta_?[xt]|\bdt)\W*([mun]?s\b)?\W*{_VALUE} *([mun]?s\b)?", re.I
)
_LEAST_ROW_SAMPLES = 48


def read_table(path: Path, encoding: str | None, fs: float | None) -> list[Source]:
    require_size(4 * path.stat().st_size, "reading it as text")
    text, guessed = read_text(path, encoding)
    block = read_block(text)
    names, units = _heading(block.heading, list(block.columns))
    if guessed:
        block.notes.append(f"it is not UTF-8 and was read as {guessed}; give encoding if its names look wrong")
    columns = {}
    for k, values in block.columns.items():
        if k not in block.clocks:
            columns[k] = Channel(names[k], units[k]), values
    if block.clocks and fs is None:
        stamps = [" ".join(parts) for parts in zip(*(block.columns[k] for k in block.clocks[:2]), strict=True)]
        if len(block.clocks) > 1 and ":" in block.columns[block.clocks[0]][0]:
            stamps = list(block.columns[block.clocks[0]])
        columns = {-1: (Channel("time", "s"), _seconds(stamps))} | columns
    found = _sources(list(columns.values()), fs or _stated_rate(block.preamble), fs is not None)
    for source in found[:1]:
        source.notes[:0] = block.notes
    return found


def read_parquet(path: Path, fs: float | None) -> list[Source]:
    import pyarrow
    import pyarrow.parquet

    try:
        file = pyarrow.parquet.ParquetFile(path)
        require_size(8 * file.metadata.num_rows * file.metadata.num_columns, "unpacking it")
        table = file.read()
        columns = []
        for name, column in zip(table.column_names, table.columns, strict=True):
            values = column.to_numpy()
            if values.dtype.kind in "mM":
                columns.append((Channel("time", "s"), (values - values[0]) / np.timedelta64(1, "s")))
            elif not name.startswith("__index") or values.dtype.kind == "f":
                channel = _with_unit("time" if name.startswith("__index") else name)
                columns.append((channel, values.astype(float) if values.dtype.kind in "iuf" else values))
        stated = (table.schema.metadata or {}).get(b"fs")
        return _sources(columns, fs or (float(stated) if stated else None), fs is not None)
    except PqmlError:
        raise
    except (pyarrow.ArrowException, OSError, ValueError, IndexError) as error:
        raise PqmlError(f"it is not a readable Parquet file ({str(error)[:100]})") from None


def _heading(rows: list[list[str]], columns: list[int]) -> tuple[dict[int, str], dict[int, str]]:
    """Each column's name and unit, from the row of names and any row of units under it."""

    def cells(row: list[str]) -> list[str]:
        return [row[k].lstrip("#% ").removeprefix("'") if k < len(row) else "" for k in columns]

    def is_unit(cell: str) -> bool:
        return bool(re.fullmatch(_UNIT, cell)) or cell.lower() in (*_SECONDS, "", "-", "sequence")

    rows = [_rejoin(row[1:] if row[0] in ("#", "%") else row) for row in rows]
    units = [""] * len(columns)
    if (
        len(rows) > 1
        and all(is_unit(cell.strip("[]()")) for cell in cells(rows[-1]))
        and sum(map(bool, cells(rows[-2]))) >= len(columns) - 1
    ):
        units, rows = [cell.strip("[]()") for cell in cells(rows[-1])], rows[:-1]
    names = cells(rows[-1]) if rows else []
    if sum(map(bool, names)) < max(len(columns) - 1, 1) or (
        len(columns) <= 2 and names and re.search("[:=]", names[0])
    ):
        names = [""] * len(columns)
    channels = [_with_unit(name or f"column{k + 1}") for k, name in zip(columns, names, strict=True)]
    return (
        {k: channel.name for k, channel in zip(columns, channels, strict=True)},
        {k: unit or channel.unit for k, unit, channel in zip(columns, units, channels, strict=True)},
    )


def _rejoin(row: list[str]) -> list[str]:
    """Splitting on spaces parts "Va [V]" from its unit."""
    joined: list[str] = []
    for cell in row:
        if joined and re.fullmatch(r"[\[(].*[\])]", cell) and not re.search(r"[\])]$", joined[-1]) and joined[-1]:
            joined[-1] += f" {cell}"
        else:
            joined.append(cell)
    return joined


def _with_unit(heading: str) -> Channel:
    bracketed = re.fullmatch(r"(.+?)\s*[\[(]\s*([^\[\]()]{1,12}?)\s*[\])]", heading)
    suffixed = re.fullmatch(r"(.{2,}?|t)(?:\s*/\s*|_| in )(\w{1,12})", heading)
    # In "V_A" and "I_A" the A is a phase.
    for found in (
        bracketed,
        suffixed
        if (suffixed and not re.search(r"(?:^|[\W_])(?:[vui]|volt\w*|current|phase)$", suffixed[1], re.I))
        or (suffixed and suffixed[2] != "A")
        else None,
    ):
        if found and (re.fullmatch(_UNIT, found[2]) or found[2].lower() in _SECONDS):
            return Channel(found[1], found[2])
    return Channel(heading)


def _stated_rate(preamble: list[list[str]]) -> float | None:
    lines = [" ".join(row) for row in preamble]
    for names, values in pairwise(preamble):  # Rigol puts the value under its name
        lines += [f"{name} {value}" for name, value in zip(names, values, strict=False) if kind_of(value) == "number"]
    for line in lines:
        rate, interval = _RATE.search(line), _INTERVAL.search(line)
        try:
            if rate:
                grouped = re.fullmatch(r"[0-9]{1,3}(,[0-9]{3})+", rate[2]) and not (rate[1] or rate[3])
                factor = {"": 1, "k": 1e3, "m": 1e6}[(rate[1] or rate[3]).lower()]
                return float(rate[2].rstrip(",").replace(",", "" if grouped else ".")) * factor
            if interval:
                return 1 / (
                    float(interval[2].rstrip(",").replace(",", "."))
                    * _SECONDS[(interval[1] or interval[3] or "s").lower()]
                )
        except (ValueError, ZeroDivisionError):
            continue
    return None


def _seconds(stamps: list[str]) -> np.ndarray:
    """Seconds from the first timestamp. Only differences matter, so 01/02 may be either month."""
    cleaned = pd.Series(stamps).str.strip().str.replace(r"(:\d\d)[,:](\d{3,})", r"\1.\2", regex=True)
    if cleaned.str.fullmatch(r"\d{1,2}:\d\d(:\d\d)?(\.\d+)?").all():
        parts = cleaned.str.split(":", expand=True).astype(float).to_numpy()
        return np.unwrap(
            parts @ 60.0 ** np.arange(parts.shape[1])[::-1],
            period=60.0 ** (parts.shape[1] - 1) * (24 if parts.shape[1] == 3 else 60),
        )
    readings = []
    for options in ({"format": "ISO8601"}, {"dayfirst": True}, {"dayfirst": False}, {"format": "mixed"}):
        try:
            with warnings.catch_warnings(action="ignore"):
                moments = pd.to_datetime(cleaned, utc=True, **options)
            readings.append((moments - moments.iloc[0]).dt.total_seconds().to_numpy())
        except (ValueError, OverflowError, TypeError):
            continue
        if 0 <= readings[-1][-1] < 86_400:
            return readings[-1]
    if not readings:
        raise PqmlError(f"cannot read its timestamps, such as {stamps[0]!r}. Give fs (--fs) to ignore them")
    return readings[0]


def _sources(columns: list[tuple[Channel, np.ndarray]], fs: float | None, fs_is_given: bool) -> list[Source]:
    numeric = [(channel, values) for channel, values in columns if values.dtype.kind == "f"]
    if not numeric:
        raise PqmlError("found no columns of numbers in it")
    if len(numeric) >= _LEAST_ROW_SAMPLES and _runs_along_rows(numeric):
        return _row_sources(columns, fs)
    if len(numeric) > MAX_CHANNELS:
        raise PqmlError(f"it has {len(numeric)} columns, over the limit of {MAX_CHANNELS}")
    clocks = [k for k, column in enumerate(numeric) if _is_clock(*column, k)]
    channels = [column for k, column in enumerate(numeric) if k not in clocks]
    if not channels:
        raise PqmlError("it holds times but no waveform")
    rows = [values for _, values in channels]
    source = Source([channel for channel, _ in channels], len(rows[0]), in_memory(rows), fs)
    timed = [numeric[k] for k in clocks if not _is_counter(*numeric[k])]
    if timed and not fs_is_given:
        channel, times = timed[0]
        if np.isnan(times).any():
            row = int(np.argmax(np.isnan(times))) + 1
            raise PqmlError(f"data row {row} has no time. Fill it in, or give fs (--fs) to ignore the times")
        source.fs, source.times = None, (times - times[0]) * _time_unit(channel, times, rows, source.notes)
    elif clocks and not timed and np.all(np.diff(numeric[clocks[0]][1]) >= 1) and fs:
        skipped = np.diff(numeric[clocks[0]][1]) - 1
        source.gaps = (
            [(int(k) + 1, float(skipped[k] / fs)) for k in np.flatnonzero(skipped)] if np.median(skipped) == 0 else []
        )
    return [source]


def _is_clock(channel: Channel, values: np.ndarray, position: int) -> bool:
    """Whether a column counts time or samples."""
    if channel.unit.lower() in _SECONDS or channel.name.lower() in _SECONDS:
        return True
    steps = np.diff(values[np.isfinite(values)])
    rising = len(steps) > 0 and np.mean(steps >= 0) > 0.98 and np.mean(steps > 0) > 0.01
    named = _TIME_NAME.search(channel.name) or _INDEX_NAME.fullmatch(channel.name)
    return bool(
        (rising and (named or position < 2))
        or (named and len(channel.name) > 3 and not channel.name.lower().startswith("sample"))
    )


def _is_counter(channel: Channel, values: np.ndarray) -> bool:
    if channel.unit.lower() in _SECONDS or channel.name.lower() in _SECONDS:
        return False
    by_one = len(values) > 1 and np.nanmedian(np.append(np.diff(values), 1)) == 1
    return bool(_INDEX_NAME.fullmatch(channel.name) or (by_one and not re.search("time", channel.name, re.I)))


def _time_unit(channel: Channel, times: np.ndarray, rows: list[np.ndarray], notes: list[str]) -> float:
    """Seconds in a unit of the time column. Where it names none, the one that makes the wave 50 or 60 Hz."""
    stated = _SECONDS.get(channel.unit.lower()) or _SECONDS.get(channel.name.lower())
    step = (times[-1] - times[0]) / max(len(times) - 1, 1)
    if stated or not step > 0:
        return stated or 1.0
    steps = np.diff(times)
    step = float(np.mean(steps[steps <= 3 * step])) or step
    units = {"seconds": 1.0, "milliseconds": 1e-3, "microseconds": 1e-6, "nanoseconds": 1e-9, "days": 86_400.0}
    for name, unit in units.items():
        fs = 1 / (step * unit)
        if 4 * min(MAINS) <= fs <= len(times) * max(MAINS) and any(
            tone_share(row[None], fs, f0) > 0.5 for row in rows[:12] for f0 in MAINS
        ):
            if unit != 1:
                notes.append(f"its time column has no unit, and was read as {name}, which gives a mains frequency")
            return unit
    return 1.0


def _runs_along_rows(numeric: list[tuple[Channel, np.ndarray]]) -> bool:
    """A waveform is smooth in time, so time runs the way in which neighbours differ least."""
    corner = np.nan_to_num(np.array([values[:500] for _, values in numeric[2:500]]))
    if corner.shape[1] < _LEAST_ROW_SAMPLES or len(numeric) > 400:
        return True
    numbered = {re.sub("[0-9]+", "", channel.name) for channel, _ in numeric[2:-2]}
    return bool(np.abs(np.diff(corner, axis=0)).mean() < np.abs(np.diff(corner, axis=1)).mean()) or (
        len(numbered) == 1 and any(_LABEL_NAME.fullmatch(channel.name) for channel, _ in numeric)
    )


def _row_sources(columns: list[tuple[Channel, np.ndarray]], fs: float | None) -> list[Source]:
    """One record a row, as public data sets come. Its other columns become each source's `cells`."""
    stems = [re.sub(r"[0-9.\-]+", "", channel.name) for channel, _ in columns]
    usual = max(set(stems), key=stems.count)
    extra = {k for k, (_, values) in enumerate(columns) if values.dtype.kind != "f" or stems[k] != usual}
    middle = columns[len(columns) // 2][1]
    if middle.dtype.kind == "f" and np.any(
        middle % 1 > 0
    ):  # with no header, whole numbers at either end are no samples
        extra |= {
            k
            for k in (0, len(columns) - 1)
            if k not in extra and len(middle) > 6 and np.all(columns[k][1] % 1 == 0) and np.ptp(columns[k][1]) > 0
        }
    samples = np.array([values for k, (_, values) in enumerate(columns) if k not in extra]).T
    if not extra and len(samples) <= 6:
        return [Source([Channel(f"row{k + 1}") for k in range(len(samples))], samples.shape[1], in_memory(samples), fs)]
    described = {columns[k][0].name.lower(): columns[k][1] for k in sorted(extra)}
    named = [name for name in described if _LABEL_NAME.fullmatch(name)]
    varied = [name for name, values in described.items() if len(set(values)) < len(values) and name != "group"]
    if "label" not in described and (named or len(varied) == 1):
        described["label"] = described[(named or varied)[0]]
    sources = []
    for row, values in enumerate(samples):
        length = int(np.flatnonzero(np.isfinite(values)).max(initial=0)) + 1
        cells = {
            name: f"{column[row]:.15g}".replace("nan", "") if column.dtype.kind == "f" else str(column[row]).strip()
            for name, column in described.items()
        }
        sources.append(Source([Channel("V")], length, in_memory(values[None]), fs, name=str(row), cells=cells))
    return sources
