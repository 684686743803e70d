"""The errors of a steady state, and the refinement that brings them within an ``accuracy``. See docs/errors.md.

- ``judged`` is the entry point. It words its warnings by ``findings``, and ``shares`` sums them up for people.
- ``detail`` holds the cells of a problem, and ``fields`` the exchange between them.
- ``equations`` are those of the cells to first order, from the ``response`` of the nodes and all that is ``reflected``.
- ``estimate`` solves them for each cause of error, and ``outputs`` turns the solutions into temperatures and heat.
  ``factor_errors`` and ``sheets`` supply two of the causes.
- ``refine`` is the loop. It takes the ``remedies`` that the ``indicators`` call for, and applies a ``correction``.
- ``grading`` makes finer zones, for it and for ``automatic`` ones.
"""
