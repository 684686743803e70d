"""View factors from samples of the view: Monte Carlo rays or hemicubes.

- ``shapes`` describes the sides, ``touching`` finds those that may be partly hidden, and ``faceted`` facets only those.
- ``layout`` makes a ``ray_scene`` of them, with the ``sources`` that rays start from.
- ``samplers`` has the two ways to sample such a scene.
- ``survey`` samples each side in independent replicates, and ``scatter`` estimates the errors from those.
- ``refine`` is the entry point. It adds samples until the tolerance is met.
- ``demands`` adds the rays that single factors need, if they are allowed less error than that.
- ``small_factors`` then puts ``aimed`` samples in place of those that hit too seldom. It takes ``connections`` between
  small sides, and lines past the ``rims`` of the ``openings`` of ``cavities``.
- ``fit`` brings the noisy rows of single zones close to closure, before enforcement.
"""
