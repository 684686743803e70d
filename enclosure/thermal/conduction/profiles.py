"""The temperature within each zone of a sheet, as the quadratic that best fits the heat which crosses its outline.

The terms are x, y, x^2 / 2, y^2 / 2 and x y on the zone's plan, less their means. They conduct independently of each
other, so each one's size is what the flows do to it, times its compliance.
"""

import numpy as np
from scipy.sparse import csr_array, diags_array

from enclosure.arrays import Floats, sum_by
from enclosure.thermal.conduction.plans import Plans

_TERMS = 5
_SWEEPS = 10  # of the iteration for the tilts


def _by_face(plans: Plans, values: list[Floats]) -> csr_array:
    """Build the matrix that takes the sizes of all terms to a value at each face, given that of each term."""
    columns = _TERMS * plans.zone[:, None] + np.arange(_TERMS)
    starts = _TERMS * np.arange(len(plans.zone) + 1)
    shape = len(plans.zone), _TERMS * len(plans.area)
    return csr_array((np.column_stack(values).ravel(), columns.ravel(), starts), shape)


def _screening(moments: Floats, fin_squared: Floats) -> Floats:
    """Return the factor on each term's compliance where heat is lost on the way, as in a fin with this m^2 (1/m^2)."""
    reach = np.sqrt(3 * moments * fin_squared[:, None]) + 1e-12  # m times half the width
    across = moments.prod(axis=1) / moments.sum(axis=1)
    return np.column_stack([np.tanh(reach) / reach, 1 / np.hypot(1, reach / 3), 1 / (1 + across * fin_squared)])


class Profiles:
    """The quadratics of the zones that have a plan, for given flows along the paths.

    ``sheet`` is each zone's conductivity times thickness (W/K), and ``sink`` is how fast the heat that it loses in
    other ways rises with its temperature (W/K). ``in_series`` is the rest of each path's resistance (K/W).
    """

    def __init__(self, plans: Plans, sheet: Floats, sink: Floats, flows: Floats, in_series: Floats) -> None:
        self._plans = plans
        self._sink = sink
        is_drawn = plans.area > 0
        self._sheet = np.where(is_drawn, sheet, 1.0)
        area = np.where(is_drawn, plans.area, 1.0)
        moments = np.where(is_drawn[:, None], plans.moments, 1.0)
        mean_gradients = np.column_stack([np.ones_like(moments), moments, moments.sum(axis=1)])  # squared
        self._stiffness = (self._sheet * area)[:, None] * mean_gradients
        self._screening = _screening(moments, sink / (self._sheet * area))
        self._compliance = (self._screening / self._stiffness).ravel()
        self._mean_squares = np.column_stack([moments, moments**2 / 5, moments.prod(axis=1)])

        x, y = plans.middle.T
        dx, dy = plans.span.T
        xx, yy = (plans.middle**2 + plans.span**2 / 12 - moments[plans.zone]).T / 2
        self._means = csr_array(plans.leaving.T @ _by_face(plans, [x, y, xx, yy, x * y + dx * dy / 12]))
        self._rises = csr_array(plans.leaving.T @ _by_face(plans, [dx, dy, x * dx, y * dy, x * dy + y * dx]))
        self._flows = flows
        self._in_series = in_series
        driven = self._means.T @ flows
        self._sizes = -self._compliance * (driven + self._rises.T @ self._tilts(driven))

    def _tilts(self, driven: Floats) -> Floats:
        """Find the moment of each path's flow along its segment, at which the temperature rises alike on both sides."""
        from scipy.sparse.linalg import LinearOperator, cg  # slow to load

        rises = self._rises
        transposed = rises.T
        # Besides what the quadratics show, a tilt meets the resistance of about a square of each sheet.
        local = abs(self._plans.leaving).T @ (1 / self._sheet[self._plans.zone]) + 12 * self._in_series + 1e-100
        diagonal = rises.power(2) @ self._compliance + local

        def resisted(tilts: Floats) -> Floats:
            return np.asarray(rises @ (self._compliance * (transposed @ tilts)) + local * tilts)

        operator = LinearOperator((len(local), len(local)), resisted, dtype=float)
        mismatch = rises @ (self._compliance * driven)
        return np.asarray(cg(operator, -mismatch, rtol=0.01, maxiter=_SWEEPS, M=diags_array(1 / diagonal))[0])

    def drops(self) -> Floats:
        """Return the drop along each path within its zones (K), from and to their mean temperatures."""
        plans = self._plans
        zone = plans.zone
        place = plans.middle[:, 1] / np.sqrt(3 * plans.moments[zone, 1])
        at_ends = np.column_stack([place < -0.999, place > 0.999])
        through_ends = sum_by(zone, at_ends * (plans.leaving @ self._flows)[:, None], len(plans.area))
        tapered = np.einsum("zij,zj,z->zi", plans.taper, through_ends, self._screening[:, 1] ** 2 / self._sheet)
        return np.asarray(plans.leaving.T @ (at_ends * tapered[zone]).sum(axis=1) - self._means @ self._sizes)

    def shortening(self) -> Floats:
        """Return the share of each path's resistance that is left, since heat is lost before it has gone far."""
        squares = self._means.power(2)
        unscreened = squares @ (1 / self._stiffness).ravel()
        rest = self._in_series + 1e-100
        return np.asarray((squares @ self._compliance + rest) / (unscreened + rest))

    def variances(self) -> Floats:
        """Return each zone's variance of temperature (K^2), as (zones, u and v, from its slope and from its bend)."""
        squares = self._sizes.reshape(-1, _TERMS) ** 2 * self._mean_squares
        by_axis = np.stack([squares[:, :2], squares[:, 2:4] + squares[:, 4:] / 2], axis=2)
        along_u = self._plans.along_u[:, None, None]
        return np.asarray(along_u * by_axis + (1 - along_u) * by_axis[:, ::-1])

    def unresolved(self) -> Floats:
        """Return what one temperature and one gradient for each zone leave out of the dissipation (W K), by u and v."""
        plans = self._plans
        squares = self._sizes.reshape(-1, _TERMS) ** 2
        bending = (self._sheet * plans.area)[:, None] * (squares[:, 2:4] + squares[:, 4:])
        by_axis = plans.moments * (bending + self._sink[:, None] * squares[:, :2])
        along_u = plans.along_u[:, None]
        return np.asarray(along_u * by_axis + (1 - along_u) * by_axis[:, ::-1])
