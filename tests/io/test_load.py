import pytest
import scenes
from pytest import approx

import enclosure as enc

DISC = '[surfaces.wall]\nshape = "disc"\nradius = 1\n'


def test_a_file_gives_the_same_model_as_python(tmp_path):
    (tmp_path / "a.toml").write_text(
        'format = 1\nclosed = false\ndimensions = 3\n[space]\ntemperature = 4\n[surfaces."lid, top"]\nshape = "cone"\n'
        "radius = 1\nheight = 2\ninward = true\nzones = [2, 3]\nisothermal = false\nback = { emissivity = 0.1 }\n"
        "transform = { angle_deg = 30, translate = [1, 0, 0] }\n",
        encoding="utf-8-sig",
    )
    shape = enc.Cone(1, height=2, inward=True, transform=enc.Transform(angle_deg=30, translate=(1, 0, 0)))
    surface = enc.Surface("lid, top", shape, zones=(2, 3), isothermal=False, back=enc.Back(0.1))
    assert enc.load(tmp_path / "a.toml") == enc.Model([surface], space=enc.Space(4))


def test_mesh_paths_are_relative_to_the_file_and_parts_have_their_own_keys(tmp_path):
    (tmp_path / "my meshes").mkdir()
    scenes.write_obj(tmp_path / "my meshes" / "bus.obj", scenes.cuboid("face", 0, 100, 1))
    (tmp_path / "a.toml").write_text(
        "[surfaces.bus]\nshape = 'mesh'\nfile = 'my meshes\\bus.obj'\nunits = 'mm'\nemissivity = 0.05\npower = 2\n"
        "parts.face_zp = { emissivity = 0.8, temperature = 290 }\n"
    )
    result = enc.solve(enc.load(tmp_path / "a.toml"))
    assert result.area["bus"] == approx(0.06)
    assert result.heat["bus"] == approx(2 + 0.8 * 0.01 * 5.670374419e-8 * 290**4)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (DISC + "emissivity = 80", r"a.toml: surfaces.wall.emissivity is 80, outside 0 to 1. For 80 %, write 0.8.$"),
        (DISC + "hieght = 1", "surfaces.wall.hieght is not a known key"),
        (DISC + "emissivity = nan", "is nan"),
        (DISC + "emissivity = 0,8", "line 4.*decimal point"),
        (DISC + "temperature = 20 degC", "in quotes"),
        (DISC + "transform = { angel_deg = 3 }", "surfaces.wall.transform.angel_deg .* Did you mean 'angle_deg'"),
        (DISC.replace("disc", "disk"), "Did you mean 'disc'"),
        (DISC.replace("radius = 1", ""), "surfaces.wall.radius is missing"),
        ("[surfaces.wall]\nradius = 1", "surfaces.wall.shape is missing"),
        ("[surfaces.wall]\nshape = 'mesh'\nfile = 'gone.stl'", "surfaces.wall.file cannot be used.*no such file"),
        ("[[surfaces]]\nshape = 'disc'", r"\[surfaces.NAME\]"),
        ("format = 2\n" + DISC, "Upgrade"),
        ("[surface.wall]", "Did you mean 'surfaces'"),
        ("", "at least one surface"),
    ],
)
def test_errors_name_the_file_and_the_key(tmp_path, text, message):
    (tmp_path / "a.toml").write_text(text)
    with pytest.raises(enc.ModelError, match=message):
        enc.load(tmp_path / "a.toml")
