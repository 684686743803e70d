"""Run by primitives.py in Mitsuba's own environment: how fast it traces ready-made diffuse rays among the spheres."""

import json
import math
import sys
import time

import drjit as dr
import mitsuba as mi
import numpy as np

RADIUS = 0.3
RAYS = 1 << 23


def scene_of(centres: np.ndarray, width: int) -> "mi.Scene":
    roof = mi.ScalarTransform4f().translate([width / 2, width / 2, 2]).scale(width / 2)
    spheres = {f"s{k}": {"type": "sphere", "center": list(each), "radius": RADIUS} for k, each in enumerate(centres)}
    return mi.load_dict({"type": "scene", "roof": {"type": "rectangle", "to_world": roof}} | spheres)


def diffuse_rays(centres: np.ndarray) -> "mi.Ray3f":
    """The rays of each sphere are together, as they would be in a solver."""
    normals, headings = np.random.default_rng(0).normal(size=(2, 3, RAYS))
    normals /= np.linalg.norm(normals, axis=0)
    headings = headings / np.linalg.norm(headings, axis=0) + normals
    headings /= np.linalg.norm(headings, axis=0)
    origins = centres[np.arange(RAYS) * len(centres) // RAYS].T + 1.0001 * RADIUS * normals
    rays = mi.Ray3f(mi.Point3f(origins.astype(np.float32)), mi.Vector3f(headings.astype(np.float32)))
    dr.eval(rays)
    dr.sync_thread()
    return rays


def seconds_for(scene: "mi.Scene", rays: "mi.Ray3f") -> float:
    start = time.perf_counter()
    dr.eval(scene.ray_intersect_preliminary(rays).shape)
    dr.sync_thread()
    return time.perf_counter() - start


def main() -> None:
    mi.set_variant("llvm_ad_mono")
    count = int(sys.argv[1])
    width = math.ceil(math.sqrt(count))
    centres = np.array([(k % width, k // width, 0) for k in range(count)], float)
    scene, rays = scene_of(centres, width), diffuse_rays(centres)
    print(json.dumps({"rays_per_second": RAYS / min(seconds_for(scene, rays) for _ in range(5))}))


if __name__ == "__main__":
    main()
