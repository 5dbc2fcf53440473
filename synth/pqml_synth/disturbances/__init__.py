"""Disturbances written as formulas."""
