"""Sweeps, sizing and sensitivities."""
