"""Simulated cohorts with known truth, from a physical story and not from the model's prior."""

from bandmark.simulation.cohort import Simulation
from bandmark.simulation.draw import simulate

__all__ = ["Simulation", "simulate"]
