"""A small three-phase feeder, solved in the time domain, so that voltage and current obey the same physics."""
