"""Assembly, refinement and enforcement of view factors."""
