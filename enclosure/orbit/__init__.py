"""Sun, planet and attitude, and the radiation that they send to each zone."""
