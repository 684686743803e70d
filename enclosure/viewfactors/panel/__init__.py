"""Preparing a scene for the panel kernel, running it, and refining what it finds.

- ``scene`` merges facets into panels and blockers, ``packing`` lays them out for the kernel, and ``rules`` adds the
  Gauss rules.
- ``integrator`` calls the kernel for one block of source panels, and ``assemble`` puts the blocks together.
- ``refine`` is the entry point for facets. It integrates partly hidden pairs again until the tolerance is met.
- ``curved`` repeats all that on finer and finer facets, and extrapolates to the true shapes.
- ``openings`` checks what leaves a cavity against lines through its openings.

The integrals themselves are in ``enclosure.kernels.panel``, and the obstructed one in its module ``obstructed``.
"""
