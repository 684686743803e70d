"""What is wrong with a model's geometry, found before anything is solved. Nothing here repairs it."""
