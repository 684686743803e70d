"""The error of a steady state, and the refinement that brings it within an ``accuracy``."""
