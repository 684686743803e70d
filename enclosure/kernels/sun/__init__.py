"""Kernels for light that comes from far away: the Sun and a planet."""
