"""Shapes, meshes and polygons. Nothing here knows of heat."""
