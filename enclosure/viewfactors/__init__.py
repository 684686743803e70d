"""Assembly, refinement and enforcement of view factors.

One run passes through these modules, in this order.

- ``reuse`` looks the factors up in the cache, and calls ``compute.view_factors`` if they are not there.
- ``kernel_sides`` lists the sides to integrate, and ``memory_budget`` refuses a matrix that cannot fit.
- ``dispatch`` tries the closed forms of ``analytic``, or the crossed strings of ``ducts`` for a cross-section.
- ``numerical`` integrates the rest by ``panel`` or ``sampled``, whichever ``costs`` and ``choice`` find cheaper. Both
  learn from ``exposure`` which area is covered or buried, and both return an ``exchange.Exchange``.
- ``enforce`` closes the rows, and ``findings`` words the warnings.
- ``factors.ViewFactors`` is the result. Its matrix has one of the forms in ``storage``.

The reasons for each choice are logged at the level INFO, on the children of the logger ``enclosure``.
"""
