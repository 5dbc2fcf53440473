"""Indicators of an event's cause and direction (Caujolle et al.). See docs/analysis.md."""
