"""Records with exact truth from a data config: generated, streamed, or laid onto a user's recordings."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from pqml.errors import PqmlError, require_choice, require_count
from pqml.experiment.config import Config, check_arguments, data_preset, overridden
from pqml.io import read
from pqml.io.files import about, recordings_in
from pqml_synth import ConfigError, Generator, Record, Stream, overlay

SYNTHETIC = ("generator", "stream", "overlay")
RECORDS_AT_ONCE = 256


def make_generator(preset: str | Path = "ieee1159", **changes: object) -> Generator:
    """The generator of a data config, by name or by file, with any of its keys changed, and a `seed`."""
    return generator_for(overridden(data_preset(preset), changes))


def make_stream(preset: str | Path = "stream", **changes: object) -> Stream:
    """A long waveform from a data config whose source is a stream, with any of its keys changed, and a `seed`."""
    data = overridden(data_preset(preset), changes)
    with _settings(data, "stream", Stream, "weights") as settings:
        return Stream(**settings)


def generator_for(data: Config) -> Generator:
    with _settings(data, "generator", Generator) as settings:
        return Generator(**settings)


def streams(data: Config, seed: int, first: int = 0) -> Iterator[Stream]:
    for number in range(first, first + planned_count(data)):
        with _settings(data | {"seed": seed * 2**20 + number}, "stream", Stream, "weights") as settings:
            stream = Stream(**settings)
        yield stream


def planned_count(data: Config) -> int:
    require_choice(data.get("source"), SYNTHETIC, "source of generated data")
    if data["source"] == "overlay":
        return len(_quiet_files(data))
    count = require_count(data.get("records_per_class"), "data.records_per_class")
    return count * len(generator_for(data).classes) if data["source"] == "generator" else count


def records(data: Config, seed: int, first: int = 0) -> Iterator[tuple[str, Record]]:
    """The data set's records from number `first` on, each with its name."""
    count = planned_count(data)
    if data["source"] == "stream":
        yield from ((f"{first + k:06d}", stream.record()) for k, stream in enumerate(streams(data, seed, first)))
    elif data["source"] == "overlay":
        for number, path in enumerate(_quiet_files(data), first):
            quiet = read(path, **(data.get("hints") or {}))
            given = data | {"voltage": quiet.voltage, "fs": quiet.fs, "f0": quiet.f0, "seed": seed * 2**20 + number}
            with about(path), _settings(given, "overlay", overlay, "path", "hints") as settings:
                record = overlay(**settings)
            yield path.name, record
    else:
        generator = generator_for(data | {"seed": seed})
        for start in range(first, first + count, RECORDS_AT_ONCE):
            indices = range(start, min(start + RECORDS_AT_ONCE, first + count))
            yield from zip((f"{index:06d}" for index in indices), generator.batch(indices), strict=True)


def _quiet_files(data: Config) -> list[Path]:
    return recordings_in(Path(str(data["path"])).expanduser())


@contextmanager
def _settings(data: Config, source: str, target: object, *unused: str) -> Iterator[Config]:
    """The keys that `target` takes, with its errors turned into ours."""
    if data.get("source") != source:
        raise PqmlError(f"this needs data whose source is {source}, not {data.get('source')}")
    if data.get("format_version", 1) != 1:
        raise PqmlError(
            f"this data config has format {data['format_version']}, from a newer pqml. Upgrade pqml to use it"
        )
    own = ("source", "format_version", "records_per_class", *unused)
    settings = {key: value for key, value in data.items() if key not in own}
    check_arguments(target, settings, "data")
    try:
        yield settings
    except ConfigError as error:
        raise PqmlError(f"data: {error}") from None
