HOMES = {"model.environment": ("Band", "Orbit", "Planet", "Sun"), "model.coatings": ("COATINGS",)}
