HOMES = {
    "model.curves": ("Table",),
    "model.network": ("Conductor", "Convection", "Heater", "Node"),
}
