HOMES = {
    "model.curves": ("Table",),
    "model.network": ("Conductor", "Convection", "Heater", "Node"),
    "thermal.cases": ("Cases", "run_cases"),
    "thermal.failures": ("ConvergenceError",),
    "thermal.history": ("History",),
    "thermal.periodic": ("periodic",),
    "thermal.transient": ("transient",),
    "viewfactors.scheduler": ("use_scheduler",),
}
