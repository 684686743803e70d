"""Run exported .vs3 files through View3D, and compare its factors with ours at tol = 1e-5.

python benchmarks/exported.py PATH_TO_VIEW3D
"""

import argparse
import subprocess
import tempfile
from pathlib import Path

import numpy as np
import scenes

import enclosure as enc

EXAMPLES = Path(__file__).parent.parent / "examples"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("view3d", type=Path)
    program = parser.parse_args().view3d.resolve()
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        models = {name: enc.load(EXAMPLES / name) for name in ("radiator.toml", "cavity.toml")}
        for name in "shapiro", "rack":
            scenes.write_obj(folder / "scene.obj", scenes.SCENES[name][0](1))
            models[f"{name}:1"] = enc.load(folder / "scene.obj")
        for name, model in models.items():
            enc.export(model, folder / "model.vs3")
            subprocess.run([program, "model.vs3", "model.out"], cwd=folder, check=True, capture_output=True)
            theirs = np.loadtxt((folder / "model.out").read_text().splitlines()[2:-1])
            ours = enc.view_factors(model, tol=1e-5).by_surface().matrix
            print(f"{name}: {len(ours)} surfaces, largest difference {np.abs(theirs - ours).max():.1e}")


if __name__ == "__main__":
    main()
