"""How wide must a radiator be in the hot case, and how much heater power does that cost in the cold one?"""

import enclosure as enc

WIDTH, HEATER = "surfaces.radiator.u.0", "heaters.survival.power"

model = enc.Model(
    [
        # It faces +y, away from the Sun, and its back is on the bus.
        enc.Surface("radiator", enc.Rectangle(u=(1, 0, 0), v=(0, 0, -0.8)), 0.85, absorptivity=0.2, capacity=4000),
    ],
    nodes={"payload": enc.Node(capacity=9000)},
    conductors=[enc.Conductor(("payload", "radiator"), conductance=15)],
    heaters={"survival": enc.Heater("payload", power=0, on_below="-10 degC", off_above="-5 degC")},
    orbit=enc.Orbit(altitude="600 km", positions=24),
    cases={
        "hot": {"orbit.beta_deg": 60, "orbit.solar_flux": 1410, "nodes.payload.power": 200},
        "cold": {"orbit.beta_deg": 0, "orbit.solar_flux": 1315, "nodes.payload.power": 30},
    },
)

hot = enc.size(model.case("hot"), {WIDTH: (0.4, 2)}, {"payload.maximum": "35 degC"}, analysis=enc.periodic)
print(f"Width for a peak of 35 degC in the hot case: {hot[WIDTH]:.3f} m")

sized = model.with_values({WIDTH: hot[WIDTH]})
cold = enc.size(sized.case("cold"), {HEATER: (0, 100)}, {"payload.temperature": "-10 degC"})
print(f"Smallest heater that holds -10 degC against the cold case's mean loads: {cold[HEATER]:.1f} W")
