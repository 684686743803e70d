"""What is left of a patch when solids are cut out of it.

A *chart* gives the patch the coordinates u and v. A solid crosses each line of constant u, a *scan line*, at the roots
of a polynomial. The *rims* of the holes so divide each zone into *strips*, within which they are smooth functions of u.
The strips give both the true areas and the facets.
"""
