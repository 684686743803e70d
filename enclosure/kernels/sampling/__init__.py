"""These kernels sample the view from points, by Monte Carlo rays and by hemicubes.

- ``rays`` shoots cosine-weighted rays from the zones, and ``hemicube`` renders the view from a point.
- ``sobol`` supplies the quasi-random numbers, ``sources`` turns them into rays, and ``tally`` counts where those end.
- ``build`` builds the bounding volume hierarchy (BVH), and ``leaves`` intersects a ray with its plates and quadrics.
- ``trace`` takes one ray through that tree, and ``packets`` many similar rays at once.
- ``nets`` finds such packets in the Sobol sequence.
- ``specular`` follows diffuse rays through mirrors and windows, and ``beams`` the light of the Sun and a planet.
- ``openings`` weighs and follows the lines that are aimed through small openings.
- ``cell_rays`` traces ``chords`` between the cells of ``charts``, in the directions that ``aims`` favour.
- ``entrance`` shortens the way into the tree for the rays of one small zone.
- ``sparse`` multiplies, rescales and sums the sparse matrix that results.
- ``fused`` has the arithmetic of the innermost loops.
- ``records`` defines the arrays that these modules read and write.

``enclosure.viewfactors.sampled`` prepares the scene and calls the kernels.
"""
