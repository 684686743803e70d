HOMES = {"viewfactors.scheduler": ("use_scheduler",)}
