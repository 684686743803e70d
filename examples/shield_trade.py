"""Each shield round a tank of liquid nitrogen saves less than the last. When does one stop paying for its mass?"""

from math import pi

import numpy as np

import enclosure as enc

TANK, JACKET = 0.25, 0.32  # radii, m
FOIL = 0.8  # kg/m^2, with its spacers
LATENT_HEAT = 199e3  # J/kg
MISSION = 4 * 86400  # s


def radii(shields):
    return np.linspace(TANK, JACKET, shields + 2)[1:-1]


def dewar(shields):
    foils = [enc.Surface(f"foil{k}", enc.Sphere(radius), 0.04, back=True) for k, radius in enumerate(radii(shields))]
    tank = enc.Surface("tank", enc.Sphere(TANK), 0.05, temperature=77)
    jacket = enc.Surface("jacket", enc.Sphere(JACKET, inward=True), 0.1, temperature=293)
    return enc.Model([tank, *foils, jacket], closed=True)


table = enc.sweep(dewar, {"shields": range(8)})
leak = -table["tank.heat"]
boiled = leak * MISSION / LATENT_HEAT
foil = np.array([FOIL * 4 * pi * (radii(count) ** 2).sum() for count in table["shields"]])

print("Shields  Leak (W)  Boiled off (kg)  Foil (kg)  Total (kg)")
for row in zip(table["shields"], leak, boiled, foil, boiled + foil, strict=True):
    print("{:7d}  {:8.3f}  {:15.2f}  {:9.2f}  {:10.2f}".format(*row))
print(f"The lightest design has {table['shields'][np.argmin(boiled + foil)]} shields.")
