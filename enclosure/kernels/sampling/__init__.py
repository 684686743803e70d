"""Kernels that sample the view from points: by rays and by hemicubes."""
