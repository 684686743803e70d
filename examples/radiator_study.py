"""How much does the solar wing cost the radiator, and what does its coating change?"""

from pathlib import Path

import enclosure as enc

model = enc.load(Path(__file__).with_name("radiator.toml"))

print("Gap (m)  View of the wing  Radiator (K)  Heat from the wing (W)")
for gap in 0.05, 0.2, 0.5, 1.0:
    result = enc.solve(model.with_values({"surfaces.wing.origin": [-0.6, 0.5 + gap, 0]}))
    view = sum(result.factors["bus.yp", side] for side in ("wing", "wing.back"))
    heat = sum(result.heat_between[side, "bus.yp"] for side in ("wing", "wing.back"))
    print(f"{gap:7.2f}  {view:16.4f}  {result.temperature['bus.yp']:12.2f}  {heat:22.2f}")

factors = enc.view_factors(model)  # optics do not change the geometry, so these serve every coating
print("\nEmissivity  Radiator (K)")
for emissivity in 0.7, 0.8, 0.9:
    result = enc.solve(model.with_values({"surfaces.bus.parts.yp.emissivity": emissivity}), factors)
    print(f"{emissivity:10.2f}  {result.temperature['bus.yp']:12.2f}")
