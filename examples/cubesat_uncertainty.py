"""Which of the CubeSat's uncertain numbers are worth measuring? The results are for the mean loads of an orbit."""

from pathlib import Path

import enclosure as enc

MARGINS = {
    "*.emissivity": 0.03,
    "*.absorptivity": 0.05,
    "conductors.*.conductance": "30 %",
    "nodes.*.power": "10 %",
    "orbit.albedo": 0.05,
    "orbit.planet_ir": 15,
}

model = enc.load(Path(__file__).with_name("cubesat.toml"))
for case, output, unit in ("hot", "electronics.temperature", "K"), ("cold", "battery_heater.power", "W"):
    band = enc.sensitivities(model.case(case), output).uncertainty(MARGINS)
    print(f"{case}: {output} = {band.value:.2f} +- {band.margin:.2f} {unit}, at worst +- {band.worst:.2f} {unit}")
    for effect in band.effects[:6]:
        share = (effect.change / band.margin) ** 2
        print(f"  {effect.key:40} {effect.change:+7.2f} {unit}  {share:4.0%} of the variance")
