"""Power-quality waveforms with exact truth. This package shares no code with the methods that it judges."""

from pqml_synth.generator import Generator
from pqml_synth.laying import overlay
from pqml_synth.ranges import ConfigError
from pqml_synth.stream import Stream
from pqml_synth.truth import Batch, Event, Record

__all__ = ["Batch", "ConfigError", "Event", "Generator", "Record", "Stream", "overlay"]
