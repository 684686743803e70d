HOMES = {"checking.check": ("check",), "checking.report": ("Check", "Finding"), "io.properties": ("apply_properties",)}
