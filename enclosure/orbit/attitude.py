"""How the craft is turned."""

from dataclasses import dataclass

import numpy as np

from enclosure.arrays import Floats, lengths, unit
from enclosure.model.environment import Orbit
from enclosure.orbit.trajectory import Trajectory

MOST_TURNS = 60  # in one orbit; the loads of a quicker spin are averaged over a turn
_X, _Y, _Z = np.eye(3)


def _triad(first: Floats, second: Floats) -> Floats:
    """Rows: along ``first``, as near ``second`` as is square to that, and their cross product."""
    first, third = np.broadcast_arrays(unit(first), unit(np.cross(first, second)))
    return np.stack([first, np.cross(third, first), third], axis=-2)


def _x_or(other: Floats, axis: Floats) -> Floats:
    return _X if lengths(np.cross(unit(axis), _X)) > 1e-9 else other


@dataclass(frozen=True, eq=False)
class Attitude:
    orbit: Orbit
    path: Trajectory

    @property
    def turns(self) -> int:
        """Of the spin in one orbit: a whole number, so that the loads repeat. 0 if it is averaged, or there is none."""
        if self.orbit.spin_period is None or self.path.period / self.orbit.spin_period > MOST_TURNS + 0.5:
            return 0
        return max(round(self.path.period / self.orbit.spin_period), 1)

    @property
    def averaged(self) -> bool:
        return self.orbit.attitude == "spinning" and not self.turns

    @property
    def averaged_axis(self) -> tuple[float, float, float]:
        """The unit axis of an averaged spin in the body's frame, and otherwise 0."""
        x, y, z = (unit(np.array(self.orbit.body_axis, float)) * self.averaged).tolist()
        return x, y, z

    def notes(self) -> list[str]:
        given, period = self.orbit.spin_period, self.path.period
        if given is None or (self.turns and abs(period / self.turns / given - 1) < 0.01):
            return []
        if self.turns:
            return [f"orbit.spin_period is taken as {period / self.turns:.5g} s, so that the loads repeat each orbit."]
        return [
            f"orbit.spin_period gives more than {MOST_TURNS} turns an orbit, so the loads are averaged over a turn. "
            "Leave it out to ask for just that."
        ]

    def _target(self, angles: Floats) -> Floats:
        """Return the triad to which that of the body's two axes is turned."""
        orbit = self.orbit
        path = self.path
        toward = orbit.toward or {"inertial": tuple(_Z), "spinning": "normal"}.get(orbit.attitude, orbit.attitude)
        if toward == "nadir":
            return _triad(-path.zeniths(angles), path.headings(angles))
        if toward == "velocity":
            return _triad(path.headings(angles), path.zeniths(angles))
        if toward == "sun":
            return _triad(path.sun, path.frame[1])
        if toward == "normal":
            return _triad(path.frame[2], path.frame[0])
        return _triad(np.array(toward), _x_or(_Y, np.array(toward)))

    def rotations(self, times: Floats, phases: int) -> Floats:
        """(times, phases, 3, 3), from the orbit's frame to the body's. Only an averaged spin has several phases."""
        axis = np.array(self.orbit.body_axis)
        second = self.orbit.second_axis
        body = _triad(axis, _x_or(_Z, axis) if second is None else np.array(second))
        offsets = (np.arange(phases) + 0.25) / phases if self.averaged else np.zeros(1)
        spin = 2 * np.pi * (self.turns * times[:, None] / self.path.period + offsets)
        turn = np.zeros((*spin.shape, 3, 3))
        turn[..., 0, 0] = 1
        turn[..., 1, 1] = np.cos(spin)
        turn[..., 2, 2] = np.cos(spin)
        turn[..., 1, 2] = np.sin(spin)
        turn[..., 2, 1] = -np.sin(spin)
        rotations: Floats = body.T @ turn @ self._target(self.path.angles(times))[..., None, :, :]
        return rotations
