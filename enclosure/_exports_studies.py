HOMES = {
    "io.cache": ("configure_cache",),
    "io.saved_factors": ("load_factors", "save_factors"),
    "studies.sensitivity": ("Sensitivity", "sensitivities"),
    "studies.size": ("size",),
    "studies.sweep": ("sweep",),
    "studies.table": ("Sweep",),
    "studies.trial": ("Point",),
}
