"""Specular view factors, which follow each ray through mirrors and windows.

- ``reuse`` is the entry point. It refuses what cannot be traced, and looks for factors that were traced before.
- ``compute`` traces them, with the rays of ``sampler`` in the scene of ``scene`` or ``duct_scene``.
- ``carried`` holds those that travel with geometric factors, in a result or a file.
- ``trapping`` refuses radiation that never ends, and ``memory_budget`` a matrix that cannot fit.
- ``findings`` words the warnings.
- ``common_rays`` lets a study trace variants of a model with the same rays.

A side *stops* the share k of what arrives: it absorbs it, or reflects it diffusely. The specular view factors Fs count
every arrival. They are kept as the *equivalent* factors ``k[j] Fs[i, j]``, which are ordinary view factors between
zones of the area ``A k``, so that all that serves those serves these too.
"""
