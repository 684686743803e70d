HOMES = {"io.properties": ("apply_properties",)}
