"""``absorbed_loads``: what the Sun and the planet give each surface, without asking for temperatures."""

from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np

from enclosure.arrays import Floats, sum_by
from enclosure.errors import ModelError
from enclosure.lookup import ByName, Directory, frozen
from enclosure.model.accuracy import GivenAccuracy
from enclosure.model.model import Model
from enclosure.orbit.loads import Loads
from enclosure.orbit.timeline import interpolated
from enclosure.orbit.trajectory import Trajectory, solar_flux
from enclosure.parallel.pool import Progress
from enclosure.parallel.scheduler import Scheduler
from enclosure.thermal.network.forcing import Forcing, absorbed_infrared, absorbed_sunlight
from enclosure.thermal.network.system import gathering
from enclosure.thermal.steady.solve import prepare
from enclosure.thermal.unsteady.history import Series
from enclosure.viewfactors.factors import ViewFactors
from enclosure.viewfactors.options import RunOptions, check_model, describes_run_options


class Sources(NamedTuple):
    """The load from each source, as a power [W] or a flux [W/m^2]."""

    solar: float
    albedo: float
    planet_ir: float


class _BySource(Mapping[str, Sources]):
    def __init__(self, directory: Directory, values: Floats, weights: Floats | None = None) -> None:
        self._sources = [ByName(directory, row, weights) for row in values]

    def __getitem__(self, name: str) -> Sources:
        return Sources._make(source[name] for source in self._sources)

    def __iter__(self) -> Iterator[str]:
        return iter(self._sources[0])

    def __len__(self) -> int:
        return len(self._sources[0])

    def __repr__(self) -> str:
        return repr(dict(self))


class AbsorbedLoads:
    """What each surface absorbs from the Sun and the planet, reflections included.

    `absorbed_loads` makes it, for one orbit or for a fixed Sun.

    Attributes
    ----------
    times : ndarray
        The times within one orbit [s]. A time stands twice at each end of the eclipse.
    solar, albedo, planet_ir : mapping of str to ndarray
        By name, the direct sunlight, the sunlight that the planet reflects, and the planet's infrared that are
        absorbed at the ``times`` [W]. Straight lines join the values.
    mean_absorbed : mapping of str to named tuple
        By name, the orbit's mean of the absorbed ``solar``, ``albedo`` and ``planet_ir`` [W].
    mean_incident : mapping of str to named tuple
        By name, the mean of each that arrives at the exposed area before any diffuse reflection [W/m^2]. That
        includes what comes by way of mirrors and windows.
    period : float or None
        The period of the orbit [s]. It is None under a fixed Sun.
    beta_deg : float or None
        The angle between the Sun and the plane of the orbit [deg].
    eclipse : tuple of float or None
        The times at which the eclipse starts and ends [s], if there is one.
    eclipse_fraction : float
        The share of the orbit that is in eclipse [-].
    converged : bool
        Whether the loads and the view factors reached their tolerance, and the steady state any ``accuracy``.
    model : Model
        The model that the loads are for.
    factors : ViewFactors
        The geometric view factors that were used.
    """

    def __init__(self, forcing: Forcing, loads: Loads) -> None:
        system = forcing.system
        self._system = system
        self.model = system.model
        self.factors = system.zone_map.factors
        self.converged = forcing.converged
        self.times = frozen(loads.times)
        self.eclipse_fraction = loads.eclipse_fraction
        path = Trajectory.of(self.model.orbit) if self.model.orbit else None
        self.period = path.period if path else None
        self.beta_deg = path.beta_deg if path else None
        self.eclipse = path.eclipse if path else None

        arriving = np.vstack([loads.solar, loads.albedo])
        sunlight = absorbed_sunlight(system, np.tile(loads.times, 2), arriving, by_side=True)
        infrared = absorbed_infrared(system, loads.times, loads.planet_ir_by_band, by_side=True)
        self._watts = np.array([*np.split(sunlight, 2), infrared])  # (sources, times, sides)
        self.solar: Mapping[str, Floats] = Series(system.directory, self._watts[0])
        self.albedo: Mapping[str, Floats] = Series(system.directory, self._watts[1])
        self.planet_ir: Mapping[str, Floats] = Series(system.directory, self._watts[2])

        spans = np.diff(self.times) / (2 * loads.period)
        weights = np.append(spans, 0) + np.append(0, spans) if path else np.ones(1)
        summing = gathering(system.side, system.zone_map.flux_weight)
        area = sum_by(system.side, system.zone_map.flux_weight, 0)
        incident = np.array([summing @ (weights @ getattr(forcing.incident, key)) for key in Sources._fields])
        self.mean_absorbed: Mapping[str, Sources] = _BySource(system.directory, weights @ self._watts)
        self.mean_incident: Mapping[str, Sources] = _BySource(system.directory, incident / area, area)

    def _at(self, times: Floats) -> Floats:
        """Return the loads (sources, times, sides) at times of any orbit. At a jump, take what holds after it."""
        return interpolated(self.times, self._watts, times % self.times[-1])

    def _summary(self) -> dict[str, Any]:
        """Return the loads as plain values, for JSON."""
        return {
            "period": self.period,
            "eclipse_fraction": self.eclipse_fraction,
            "eclipse": self.eclipse,
            "beta_deg": self.beta_deg,
            "solar_flux": solar_flux(self.model.orbit) if self.model.orbit else None,
            "mean_absorbed": {name: each._asdict() for name, each in self.mean_absorbed.items()},
            "mean_incident": {name: each._asdict() for name, each in self.mean_incident.items()},
            "groups": {name: self.mean_absorbed[name]._asdict() for name in self._system.directory.groups},
            "converged": self.converged,
        }

    def __repr__(self) -> str:
        total = sum(sum(self.mean_absorbed[name]) for name in self.solar)
        return (
            f"<AbsorbedLoads: {len(self.solar)} surfaces at {len(self.times)} times, {total:.5g} W in the mean"
            f"{'' if self.converged else ', NOT converged'}>"
        )


@describes_run_options
def absorbed_loads(
    model: Model,
    factors: ViewFactors | None = None,
    *,
    accuracy: GivenAccuracy = None,
    tol: float = 1e-3,
    method: str = "auto",
    seed: int = 0,
    threads: int | None = None,
    progress: Progress | None = None,
    scheduler: Scheduler = None,
) -> AbsorbedLoads:
    """Find what each surface absorbs from the Sun and the planet, without solving for temperatures.

    An emissivity that depends on temperature is taken at 20 degC. An ``accuracy`` refines what the steady state needs,
    as for a transient.

    Parameters
    ----------
    model : Model
        A model with surfaces, and with an ``orbit`` or a ``sun``.
    factors : ViewFactors, optional
        View factors to use in place of computing them. They serve any model with the same geometry and zones.
    %(run_options)s

    Returns
    -------
    AbsorbedLoads
        The direct sunlight, the albedo and the planet's infrared [W], in time and as means.

    Examples
    --------
    >>> square = enc.Rectangle((0, 0, 0), (1, 0, 0), (0, 1, 0))
    >>> plate = enc.Surface("plate", square, emissivity=0.8, absorptivity=0.25)
    >>> model = enc.Model([plate], sun=enc.Sun(direction=(0, 0, 1), flux=1360))
    >>> round(enc.absorbed_loads(model).mean_absorbed["plate"].solar)
    340
    """
    check_model(model)
    options = RunOptions(
        accuracy=accuracy, tol=tol, method=method, seed=seed, threads=threads, progress=progress, scheduler=scheduler
    )
    if model.surfaces and (model.orbit or model.sun):
        forcing = prepare(model, factors, options).forcing
        if forcing.loads is not None:
            return AbsorbedLoads(forcing, forcing.loads)
    raise ModelError("Loads need surfaces, and an orbit or a sun to shine on them, such as Orbit(altitude='400 km').")
