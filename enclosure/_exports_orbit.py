HOMES = {
    "model.coatings": ("COATINGS",),
    "model.environment": ("Band", "Orbit", "Planet", "Sun"),
    "thermal.absorbed": ("AbsorbedLoads", "absorbed_loads"),
}
