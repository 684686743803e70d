"""A Monte Carlo ray tracer, written from the physics and as simply as possible. It shares no code with the package.

A scene is given by the tables of a model file: rectangles, discs, cylinders, cones, spheres and paraboloids, with
``azimuth_deg``, ``polar_deg``, ``inward``, ``cut``, ``back``, ``obstruction`` and one band of optics. Every ray is
tested against every sheet. Each side is one zone.
"""

from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.stats import qmc

SIGMA = 5.670374419e-8
NEAR = 1e-9  # a ray does not meet what is closer to its start than this
FAINT = 1e-3  # the weight below which a ray plays Russian roulette


def dot(a, b):
    return np.sum(a * b, axis=-1)


def unit(vectors):
    return vectors / np.linalg.norm(vectors, axis=-1, keepdims=True)


def frame_of(table):
    """Rows: azimuth 0, azimuth 90 degrees and the axis, as the manual defines them."""
    axis = unit(np.array(table.get("axis", (0, 0, 1)), float))
    nearest = np.eye(3)[0 if abs(axis[0]) < 0.9 else 1]
    first = unit(nearest - axis * (nearest @ axis))
    return np.array([first, np.cross(axis, first), axis])


def profile_of(table):
    """Return (a, b, c), for which r^2 = a + b z + c z^2, and the range of z."""
    radius = table["radius"]
    if table["shape"] == "sphere":
        top, bottom = radius * np.cos(np.radians(table.get("polar_deg", (0, 180))))
        return (radius**2, 0, -1), (bottom, top)
    if table["shape"] == "paraboloid":
        return (0, 4 * table["focal_length"], 0), (0, radius**2 / (4 * table["focal_length"]))
    slope = (table.get("top_radius", 0) - radius) / table["height"] if table["shape"] == "cone" else 0
    return (radius**2, 2 * radius * slope, slope**2), (0, table["height"])


def is_inside(solid, points):
    local = points - solid.get("origin", (0, 0, 0))
    if solid["shape"] == "box":
        return ((local > 0) & (local < solid["size"])).all(axis=1)
    x, y, z = frame_of(solid) @ local.T
    (a, b, c), (bottom, top) = profile_of(solid)
    return (x**2 + y**2 < a + b * z + c * z**2) & (z > bottom) & (z < top)


class Rectangle:
    def __init__(self, table):
        self.origin, self.u, self.v = np.array([table["origin"], table["u"], table["v"]], float)
        self.across = np.cross(self.u, self.v)

    def place(self, s, t):
        """Return the points for these two numbers from 0 to 1, and the area per unit of both."""
        return self.origin + np.outer(s, self.u) + np.outer(t, self.v), np.full(len(s), np.linalg.norm(self.across))

    def normals(self, points):
        return np.broadcast_to(unit(self.across), points.shape)

    def roots(self, origins, headings):
        return [(self.origin - origins) @ self.across / (headings @ self.across)]

    def holds(self, points):
        shares = (points - self.origin) @ np.linalg.pinv(np.array([self.u, self.v]))
        return ((shares >= 0) & (shares <= 1)).all(axis=1)


class Round:
    def __init__(self, table):
        self.origin = np.array(table.get("origin", (0, 0, 0)), float)
        self.frame = frame_of(table)
        self.start, end = np.radians(table.get("azimuth_deg", (0, 360)))
        self.sweep = end - self.start

    def local(self, points):
        return self.frame @ (points - self.origin).T

    def swept(self, s, radius, z):
        azimuth = self.start + s * self.sweep
        return self.origin + np.column_stack([radius * np.cos(azimuth), radius * np.sin(azimuth), z]) @ self.frame

    def in_sector(self, x, y):
        return (np.arctan2(y, x) - self.start) % (2 * np.pi) <= self.sweep


class Disc(Round):
    def __init__(self, table):
        super().__init__(table)
        self.inner = table.get("inner_radius", 0) ** 2
        self.outer = table["radius"] ** 2

    def place(self, s, t):
        radius = np.sqrt(self.inner + t * (self.outer - self.inner))
        return self.swept(s, radius, 0 * t), np.full(len(s), self.sweep * (self.outer - self.inner) / 2)

    def normals(self, points):
        return np.broadcast_to(self.frame[2], points.shape)

    def roots(self, origins, headings):
        return [-self.local(origins)[2] / (headings @ self.frame[2])]

    def holds(self, points):
        x, y, _ = self.local(points)
        return (x**2 + y**2 >= self.inner) & (x**2 + y**2 <= self.outer) & self.in_sector(x, y)


class Quadric(Round):
    def __init__(self, table):
        super().__init__(table)
        (self.a, self.b, self.c), (self.bottom, self.top) = profile_of(table)

    def place(self, s, t):
        z = self.bottom + t * (self.top - self.bottom)
        radius = np.sqrt(np.maximum(self.a + self.b * z + self.c * z**2, 0))
        area = self.sweep * (self.top - self.bottom) * np.hypot(radius, self.b / 2 + self.c * z)
        return self.swept(s, radius, z), area

    def normals(self, points):
        x, y, z = self.local(points)
        return unit(np.column_stack([x, y, -self.b / 2 - self.c * z])) @ self.frame

    def roots(self, origins, headings):
        x, y, z = self.local(origins)
        dx, dy, dz = self.frame @ headings.T
        square = dx**2 + dy**2 - self.c * dz**2
        half = x * dx + y * dy - (self.b / 2 + self.c * z) * dz
        constant = x**2 + y**2 - self.a - self.b * z - self.c * z**2
        far = -half - np.copysign(np.sqrt(half**2 - square * constant), half)  # the form that does not cancel
        return [far / square, constant / far]

    def holds(self, points):
        x, y, z = self.local(points)
        return (z >= self.bottom) & (z <= self.top) & self.in_sector(x, y)


class Sheet:
    def __init__(self, table):
        self.shape = {"rectangle": Rectangle, "disc": Disc}.get(table["shape"], Quadric)(table)
        self.sign = -1 if table.get("inward") else 1
        self.cuts = table.get("cut", [])

    def is_left(self, points):
        return ~np.any([np.zeros(len(points), bool)] + [is_inside(solid, points) for solid in self.cuts], axis=0)

    def distances(self, origins, headings):
        nearest = np.full(len(origins), np.inf)
        with np.errstate(all="ignore"):
            for root in self.shape.roots(origins, headings):
                rays = np.flatnonzero((root > NEAR) & (root < nearest))
                points = origins[rays] + root[rays, None] * headings[rays]
                rays = rays[self.shape.holds(points) & self.is_left(points)]
                nearest[rays] = root[rays]
        return nearest


class Rays(NamedTuple):
    origins: np.ndarray
    headings: np.ndarray
    weights: np.ndarray

    def take(self, chosen):
        return Rays(*(each[chosen] for each in self))


class Fate(NamedTuple):
    arrivals: np.ndarray  # by side; every arrival counts
    escaped: Rays


class Scene:
    """Sheet k has the sides 2 k and 2 k + 1, whether they radiate or not. Each side sends ``2 ** power`` rays."""

    def __init__(self, surfaces, solar=False, power=16, seed=1):
        self.sheets = [Sheet(table) for table in surfaces.values()]
        self.random = np.random.default_rng(seed)
        self.samples = qmc.Sobol(4, seed=seed).random_base2(power).T
        self.sides = {}
        optics = np.tile([1.0, 0, 0], (2 * len(surfaces), 1))  # a side that does not radiate stops all
        for index, (name, table) in enumerate(surfaces.items()):
            if table.get("obstruction"):
                continue
            self.sides[name] = 2 * index
            optics[2 * index] = optics_of(table, solar)
            if back := table.get("back") or table.get("transmissivity") or table.get("solar_transmissivity"):
                self.sides[f"{name}.back"] = 2 * index + 1
                optics[2 * index + 1] = optics_of(table | back if isinstance(back, dict) else table, solar)
        self.absorbs, self.mirrors, self.transmits = optics.T
        self.scatters = 1 - optics.sum(axis=1)
        self._views = {}

    def points(self, side):
        """Return points all over a side, their normals, and the area that each stands for."""
        sheet = self.sheets[side // 2]
        points, area = sheet.shape.place(*self.samples[:2])
        normals = sheet.shape.normals(points) * sheet.sign * (-1) ** side
        return points, normals, area * sheet.is_left(points) / len(points)

    @cached_property
    def area(self):
        return np.array([self.points(side)[2].sum() for side in range(len(self.absorbs))])

    def first_hits(self, origins, headings):
        distances = np.array([sheet.distances(origins, headings) for sheet in self.sheets])
        return distances.argmin(axis=0), distances.min(axis=0)

    def leaving(self, sides, normals, rays):
        """Return the mirrored and the transmitted parts of rays that have arrived at these sides."""
        mirrored = rays.headings - 2 * dot(rays.headings, normals)[:, None] * normals
        weights = np.concatenate([rays.weights * self.mirrors[sides], rays.weights * self.transmits[sides]])
        return Rays(np.vstack([rays.origins] * 2), np.vstack([mirrored, rays.headings]), weights)

    def follow(self, rays):
        arrivals = np.zeros(len(self.absorbs))
        escaped = [rays.take(slice(0))]
        faint = FAINT * rays.weights.max(initial=0)
        while True:
            rays = rays.take(rays.weights > faint * self.random.random(len(rays.weights)))
            if not len(rays.weights):
                return Fate(arrivals, Rays(*map(np.concatenate, zip(*escaped, strict=True))))
            rays = rays._replace(weights=np.maximum(rays.weights, faint))
            hit, distance = self.first_hits(rays.origins, rays.headings)
            ends = np.isfinite(distance)
            escaped.append(rays.take(~ends))
            hit, rays = hit[ends], rays.take(ends)
            rays = rays._replace(origins=rays.origins + distance[ends, None] * rays.headings)
            normals = np.empty_like(rays.origins)
            for index, sheet in enumerate(self.sheets):
                normals[hit == index] = sheet.sign * sheet.shape.normals(rays.origins[hit == index])
            sides = 2 * hit + (dot(rays.headings, normals) > 0)
            arrivals += np.bincount(sides, rays.weights, len(arrivals))
            rays = self.leaving(sides, normals, rays)

    def view(self, name):
        """Follow a side's diffuse emission, of which the whole is 1."""
        if name not in self._views:
            points, normals, area = self.points(self.sides[name])
            # A point on the unit sphere that rests on a surface is seen from its foot by the cosine law.
            height, turn = 2 * self.samples[2] - 1, 2 * np.pi * self.samples[3]
            ring = np.sqrt(1 - height**2)
            headings = unit(normals + np.column_stack([ring * np.cos(turn), ring * np.sin(turn), height]))
            self._views[name] = self.follow(Rays(points, headings, area / area.sum()))
        return self._views[name]

    def sunlight(self, toward):
        """Return by name the mean flux from a Sun of unit flux, directly and by mirrors and windows."""
        toward = unit(np.array(toward, float))
        power = np.zeros(len(self.absorbs))
        for side in self.sides.values():
            points, normals, area = self.points(side)
            headings = np.broadcast_to(toward, points.shape)
            caught = area * np.maximum(normals @ toward, 0) * np.isinf(self.first_hits(points, headings)[1])
            power[side] += caught.sum()
            power += self.follow(self.leaving(side, normals, Rays(points, -headings, caught))).arrivals
        return {name: power[side] / self.area[side] for name, side in self.sides.items()}

    def planet(self, name, place, brightness):
        """Return a side's mean flux from a unit sphere, directly and by mirrors and windows.

        ``place`` is the scene's, from the sphere's centre. ``brightness`` gives the flux that leaves points on it.
        """
        _, headings, weights = self.view(name).escaped
        along = -headings @ place
        depth = along**2 - place @ place + 1
        hits = (along > 0) & (depth > 0)
        ground = place + headings[hits] * (along[hits] - np.sqrt(depth[hits]))[:, None]
        return np.asarray(brightness(ground)) @ weights[hits]

    def heat(self, temperatures, direct=None):
        """Return by name the net loss in W, with space at 0 K. ``direct`` is a flux from outside, by name.

        What lands on a side that does not radiate returns to its sender.
        """
        sides = list(self.sides.values())
        arrivals = np.array([self.view(name).arrivals for name in self.sides])
        absorbs, scatters = self.absorbs[sides], self.scatters[sides]
        returned = np.delete(arrivals, sides, axis=1).sum(axis=1) / np.maximum(absorbs + scatters, 1e-12)
        factors = arrivals[:, sides] + np.diag(returned)
        black = np.array([SIGMA * temperatures[name] ** 4 for name in self.sides])
        outside = np.array([direct[name] if direct else 0.0 for name in self.sides])
        irradiation = np.linalg.solve(np.eye(len(sides)) - factors * scatters, factors @ (absorbs * black) + outside)
        return dict(zip(self.sides, self.area[sides] * absorbs * (black - irradiation), strict=True))


def optics_of(table, solar):
    """Return the shares that are absorbed, mirrored and transmitted."""
    absorbs = table.get("emissivity", 1.0)
    specularity = table.get("specularity", 0.0)
    transmits = table.get("transmissivity", 0.0)
    if solar:
        absorbs = table.get("absorptivity", absorbs)
        specularity = table.get("solar_specularity", specularity)
        transmits = table.get("solar_transmissivity", transmits)
    return absorbs, specularity * max(1 - absorbs - transmits, 0), transmits


def rectangle(origin, u, v, **keys):
    return {"shape": "rectangle", "origin": list(origin), "u": list(u), "v": list(v), **keys}
