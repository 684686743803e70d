"""Temperatures and heat flows by Monte Carlo paths, with no zones. It shares no code with the package.

A scene is the table of a model file in plain SI numbers: rectangles, discs, cylinders and spheres, with ``inward``,
``inner_radius``, ``polar_deg``, one cylinder or sphere as ``cut``, ``back``, grey optics, ``space`` and ``sun``. A
surface is held, floats with a ``power``, or is not isothermal and re-radiates from point to point.

Paths give the conductance between each two sides, which carries the difference of their ``sigma T^4``. It is sampled
from both ends, weighted by the density of the paths, so a small body's comes from the small body. Paths through an
*opening*, which is a disc that the caller lays in a pinhole, are sampled from there. Sunlight is only followed forward.
So the exchange of two small bodies, and the sunlight that is reflected to one, are rare events and are poorly known.
"""

from functools import partial
from typing import NamedTuple

import numpy as np

from helpers import zoneless_paths as paths
from helpers.zoneless_paths import INFRARED, SOLAR

SIGMA = 5.670374419e-8
BATCHES = 32
PATHS_PER_HALF = 256  # twice this many find the temperature at a point
UNRESOLVED = 0.01  # a mean temperature whose standard error is more than this share is left out
KINDS = {"rectangle": paths.RECTANGLE, "disc": paths.DISC, "cylinder": paths.CYLINDER, "sphere": paths.SPHERE}
SHAPE_KEYS = {"shape", "origin", "u", "v", "axis", "radius", "inner_radius", "height", "polar_deg", "inward", "cut"}
OPTICAL_KEYS = {"emissivity", "absorptivity", "specularity", "solar_specularity"}
OTHER_KEYS = {"transmissivity", "solar_transmissivity", "back", "temperature", "power", "isothermal", "zones"}


class Estimate(NamedTuple):
    value: float
    standard_error: float


class Truth(NamedTuple):
    """By the names of sides. Temperatures that are given, or that the paths do not resolve, are left out."""

    temperature: dict[str, Estimate]  # K
    heat: dict[str, Estimate]  # the net infrared that leaves, W
    emitted: dict[str, float]  # W


class Exchange(NamedTuple):
    """What one batch of paths finds. The last row and column are space's."""

    conductance: np.ndarray  # m^2, symmetric
    from_sun: np.ndarray  # W that each side absorbs, as infrared that was re-radiated and as sunlight


class Balance(NamedTuple):
    black: np.ndarray  # the mean sigma T^4 of each side, and of space
    heat: np.ndarray


def axes_of(table):
    """Return the matrix that takes the unit shape to this one."""
    if table["shape"] == "rectangle":
        return np.column_stack([table["u"], table["v"], np.cross(table["u"], table["v"])]).astype(float)
    axis = np.array(table.get("axis", (0, 0, 1)), float)
    axis /= np.linalg.norm(axis)
    first = np.cross(axis, np.eye(3)[np.abs(axis).argmin()])
    first /= np.linalg.norm(first)
    radius = table["radius"]
    return np.column_stack([radius * first, radius * np.cross(axis, first), table.get("height", radius) * axis])


def lay_out(sheet, table):
    """Fill in the geometry of a sheet, and return its uncut area."""
    axes = axes_of(table)
    sheet["kind"] = KINDS[table["shape"]]
    sheet["origin"] = table.get("origin", 0)
    sheet["to_world"] = axes
    sheet["to_unit"] = np.linalg.inv(axes)
    sheet["sign"] = -1 if table.get("inward") else 1
    sheet["high"] = 1
    if "cut" in table:
        (cutter,) = table["cut"]
        sheet["is_cut"] = True
        sheet["cutter_kind"] = {"cylinder": paths.CYLINDER, "sphere": paths.SPHERE}[cutter["shape"]]
        sheet["cutter_origin"] = cutter.get("origin", 0)
        sheet["to_cutter"] = np.linalg.inv(axes_of(cutter))
    if table["shape"] == "rectangle":
        return np.linalg.norm(axes[:, 2])
    radius = table["radius"]
    if table["shape"] == "disc":
        sheet["low"] = (table.get("inner_radius", 0) / radius) ** 2
        return np.pi * radius**2 * (1 - sheet["low"])
    if table["shape"] == "sphere":
        sheet["high"], sheet["low"] = np.cos(np.radians(table.get("polar_deg", (0, 180))))
    return 2 * np.pi * radius * table.get("height", radius) * (sheet["high"] - sheet["low"])


def faces_of(table):
    """Return the keys of each face that radiates. A back's solar values follow its own infrared ones first."""
    back = table.get("back")
    if not (back or table.get("transmissivity") or table.get("solar_transmissivity")):
        return [table]
    own = back if isinstance(back, dict) else {}
    assert own.keys() <= OPTICAL_KEYS
    follows = {"absorptivity": "emissivity", "solar_specularity": "specularity"}
    return [table, table | {solar: own[infrared] for solar, infrared in follows.items() if infrared in own} | own]


def coat(sheet, face, keys):
    """Fill in the optics of one face."""
    transmits = keys.get("transmissivity", 0.0)
    absorbs = keys.get("emissivity", 1 - transmits)
    specularity = keys.get("specularity", 0.0)
    transmits = np.array([transmits, keys.get("solar_transmissivity", transmits)])
    absorbs = np.array([absorbs, keys.get("absorptivity", absorbs)])
    specularity = np.array([specularity, keys.get("solar_specularity", specularity)])
    sheet["absorbs"][:, face] = absorbs
    sheet["transmits"][:, face] = transmits
    sheet["mirrors"][:, face] = specularity * (1 - absorbs - transmits)


class Tracer:
    def __init__(self, scene, openings, seed):
        assert scene.keys() <= {"surfaces", "space", "sun", "closed"}
        self.random = np.random.default_rng(seed)
        tables = [*scene["surfaces"].values(), *openings]
        self.sheets = np.zeros(len(tables), paths.SHEET)
        self.uncut = np.array([lay_out(sheet, table) for sheet, table in zip(self.sheets, tables, strict=True)])
        self.area = self.uncut.copy()
        for index in np.flatnonzero(self.sheets["is_cut"]):
            self.area[index] *= paths.share_left(self.sheets, index, 10**6)
        self.sheets["is_opening"][len(scene["surfaces"]) :] = True
        self.sheets["absorbs"] = 1  # of the backs that do not radiate

        self.columns = 2 * len(tables) + 1
        self.names = {}
        self.emissivity = np.zeros(self.columns)
        self.given = np.full(self.columns, np.nan)
        self.given[-1] = SIGMA * scene.get("space", {}).get("temperature", 2.725) ** 4
        self.power = np.array([table.get("power", 0.0) for table in tables])
        for index, (name, table) in enumerate(scene["surfaces"].items()):
            self.add_surface(index, name, table)
        self.radiates = self.emissivity > 0
        self.reradiates = self.radiates & np.append(np.repeat(self.sheets["reradiates"], 2), False)
        self.is_sink = self.radiates & ~self.reradiates
        self.is_sink[-1] = True
        both_faces = self.emissivity[:-1].reshape(-1, 2).sum(axis=1)
        # How much sigma T^4 rises at a point of a side that re-radiates, for each W/m^2 that is put in there
        self.rise = np.divide(1, np.append(np.repeat(both_faces, 2), 1), np.zeros(self.columns), where=self.reradiates)
        self.rise_by_load = self.rise * np.append(np.repeat(self.power / self.area, 2), 0)

        sun = scene.get("sun", {"direction": (0, 0, 1), "flux": 0.0})
        self.flux = sun.get("flux", 1361.0)
        self.sun = tuple(np.array(sun["direction"]) / np.linalg.norm(sun["direction"])) if self.flux else paths.DARK

    def add_surface(self, index, name, table):
        assert table.keys() <= SHAPE_KEYS | OPTICAL_KEYS | OTHER_KEYS
        sheet = self.sheets[index]
        for face, keys in enumerate(faces_of(table)):
            coat(sheet, face, keys)
            side = 2 * index + face
            self.names[side] = f"{name}.back" if face else name
            self.emissivity[side] = sheet["absorbs"][INFRARED, face]
            self.given[side] = SIGMA * table.get("temperature", np.nan) ** 4
            assert self.emissivity[side] > 0
        sheet["front_share"] = self.emissivity[2 * index] / self.emissivity[2 * index : 2 * index + 2].sum()
        sheet["reradiates"] = not table.get("isothermal", True) and "temperature" not in table
        assert not sheet["reradiates"] or table.get("zones", "auto") == "auto", "stated zones would be nodes"

    def run(self, kernel, source, shape, count):
        """Return the sum of the tallies of some paths, and the number of their rays."""
        tally = np.zeros(shape)
        rays = kernel(self.sheets, *source, count, self.random.random(4), self.random, tally)
        return tally, rays

    def mean_tallies(self, kernel, source, shape, rays):
        """Spend about so many rays. Return the mean tally of each batch, and the number of paths in one."""
        run = partial(self.run, kernel, source, shape)
        count = max(int(rays / BATCHES * 200 / max(run(200)[1], 200)), 16)
        return np.array([run(count)[0] / count for _ in range(BATCHES)]), count

    def exchanges(self, rays):
        """Return an Exchange for each batch. Each source of paths gets an equal share of the rays."""
        crossings = np.flatnonzero(np.repeat(self.sheets["is_opening"], 2))
        lit = range(len(self.sheets) if self.flux else 0)
        rays /= len(self.names) + len(crossings) + len(lit)
        row = (2, self.columns)
        square = (self.columns, self.columns)

        hits = np.zeros((BATCHES, *square))
        density = np.zeros(self.columns)
        for side in self.names:
            tallies, count = self.mean_tallies(paths.emit, [side], row, rays)
            if tallies[:, INFRARED, :-1][:, ~self.radiates[:-1]].sum() > 1e-5 * BATCHES:
                raise ValueError(f"{self.names[side]} sees a back that does not radiate.")
            hits[:, side] = count * tallies[:, INFRARED]
            density[side] = count / (self.emissivity[side] * self.uncut[side // 2])
        both_ends = np.add.outer(density, density)
        conductance = (hits + hits.swapaxes(1, 2)) / np.where(both_ends > 0, both_ends, np.inf)
        for side in crossings:
            pairs = self.area[side // 2] * self.mean_tallies(paths.cross, [side], square, rays)[0]
            conductance += (pairs + pairs.swapaxes(1, 2)) / 2

        from_sun = np.zeros((BATCHES, *row))
        for index in lit:
            from_sun += self.flux * self.uncut[index] * self.mean_tallies(paths.shine, [index, self.sun], row, rays)[0]
        return list(map(Exchange, conductance, from_sun * self.radiates))

    def balance(self, exchange):
        links = exchange.conductance * self.is_sink
        gained = exchange.from_sun[INFRARED] + exchange.conductance @ self.rise_by_load
        load = self.power + exchange.from_sun[SOLAR, :-1].reshape(-1, 2).sum(axis=1)

        # Counting from a given value makes equal temperatures give no heat, not even by rounding.
        base = self.given[np.isfinite(self.given)][0]
        excess = np.nan_to_num(self.given - base)
        floats = self.is_sink & np.isnan(self.given)
        nodes = np.unique(np.flatnonzero(floats) // 2)
        member = (floats & (np.arange(self.columns) // 2 == nodes[:, None])).astype(float)
        loss = np.diag(links.sum(axis=1)) - links
        excess += np.linalg.solve(member @ loss @ member.T, load[nodes] + member @ (gained - loss @ excess)) @ member
        heat = (links * np.subtract.outer(excess, excess)).sum(axis=1) - gained

        for index in np.flatnonzero(self.sheets["reradiates"]):
            sides = [side for side in (2 * index, 2 * index + 1) if side in self.names]
            emitting = self.emissivity[sides] * self.area[index]
            absorbed = emitting * (links[sides] @ excess) / links[sides].sum(axis=1) + gained[sides]
            excess[sides] = (load[index] + absorbed.sum()) / emitting.sum()
            heat[sides] = emitting * excess[sides] - absorbed
        return Balance(base + excess, heat)

    def look_out(self, index, black, points):
        """Return sigma T^4 at points of a sheet that re-radiates, by each half of their paths, and the rays spent."""
        tallies = np.zeros((points, 2, 2, self.columns))
        direct = np.zeros(points)
        shift = self.random.random(4)
        rays = paths.gather(self.sheets, index, self.sun, PATHS_PER_HALF, shift, self.random, tallies, direct)
        is_left = tallies.any(axis=(1, 2, 3))
        infrared, sunlight = np.moveaxis(tallies[is_left], 2, 0)
        from_sinks = infrared @ (black * self.is_sink) / (infrared @ self.is_sink)
        from_loads = (infrared @ self.rise_by_load + self.flux * sunlight @ self.rise) / PATHS_PER_HALF
        own = self.rise_by_load[2 * index] + self.rise[2 * index] * self.flux * direct[is_left, None]
        return from_sinks + from_loads + own, rays

    def mean_temperature(self, index, balances, rays):
        """Return the mean of T over a sheet that re-radiates, or None if the paths do not resolve it."""
        if self.flux and (self.sheets["absorbs"][:, SOLAR] < 1).any():
            return None  # paths from a point find only the sunlight that comes straight
        points = max(int(rays / BATCHES * 4 / max(self.look_out(index, balances[0].black, 4)[1], 1)), 4)
        halves = [self.look_out(index, balance.black, points)[0] / SIGMA for balance in balances]
        by_all = np.array([np.mean(each.mean(axis=1) ** 0.25) for each in halves])
        # Noise lowers the mean of a fourth root, and twice as much with half of the paths.
        bias = np.array([np.mean(each**0.25) for each in halves]) - by_all
        value = np.mean(by_all - bias)
        # A hot spot that the points miss is still in the mean of T^4, which is also sampled from its source.
        fourth_power = np.mean([balance.black[2 * index] for balance in balances]) / SIGMA
        missed = value * (np.mean([each.mean() for each in halves]) / fourth_power - 1) / 4
        error = np.linalg.norm([standard_error(by_all - bias), bias.mean() / 2, missed])
        return Estimate(float(value), float(error)) if error < UNRESOLVED * value else None


def standard_error(batches):
    return np.std(batches, axis=0, ddof=1) / np.sqrt(len(batches))


def trace(scene, openings=(), rays=1e6, seed=0):
    """Return the Truth of a scene from about so many rays, and half as many again if any sheets re-radiate.

    ``openings`` are tables of discs. They change only the noise, not the expected answer.
    """
    tracer = Tracer(scene, openings, seed)
    exchanges = tracer.exchanges(rays)
    balances = [tracer.balance(exchange) for exchange in exchanges]
    black, heat = tracer.balance(Exchange(*(np.mean(part, axis=0) for part in zip(*exchanges, strict=True))))
    kelvin = (black / SIGMA) ** 0.25
    black_error, heat_error = standard_error(balances)
    reradiating = np.flatnonzero(tracer.sheets["reradiates"])
    means = {index: tracer.mean_temperature(index, balances, rays / 2 / len(reradiating)) for index in reradiating}

    truth = Truth({}, {}, {})
    for side, name in tracer.names.items():
        truth.heat[name] = Estimate(float(heat[side]), float(heat_error[side]))
        truth.emitted[name] = float(tracer.emissivity[side] * tracer.area[side // 2] * black[side])
        if means.get(side // 2):
            truth.temperature[name] = means[side // 2]
        elif tracer.is_sink[side] and np.isnan(tracer.given[side]):
            error = kelvin[side] * black_error[side] / black[side] / 4
            truth.temperature[name] = Estimate(float(kelvin[side]), float(error))
    return truth
