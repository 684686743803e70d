"""Conduction along sheets, and automatic zones."""

from dataclasses import replace

import numpy as np
import pytest
import trimesh
from helpers.builders import square
from helpers.networks import COLD
from helpers.references import SIGMA
from pytest import approx

import enclosure as enc
from enclosure.errors import gathering_warnings
from enclosure.thermal.accuracy import grading

SHEET = {"emissivity": 0, "conductivity": 50, "thickness": 0.02}  # k t = 1 W/K, and no radiation


def fin(number, zones):
    """1 m long, with its root at 400 K."""
    thickness = 2 * 0.8 * SIGMA * 400**3 / (200 * number)
    sheet = enc.Surface(
        "fin", square(0, size=(1, 0.3)), 0.8, back=True, zones=zones, conductivity=200, thickness=thickness
    )
    root = enc.Conductor(("root", "fin"), edge="u_min")
    return enc.Model([sheet], nodes={"root": {"temperature": 400}}, conductors=[root], space=COLD)


@pytest.mark.parametrize("zones", [(40, 1), "auto"])
@pytest.mark.parametrize(("number", "efficiency", "tip"), [(0.25, 0.77951, 0.90889), (1, 0.53399, 0.77915)])
def test_radiating_fin(zones, number, efficiency, tip):
    result = enc.solve(fin(number, zones))
    assert result.radiator("fin", "fin.back").fin_efficiency == approx(efficiency, abs=1e-3)
    assert result.supplied["root"] == approx(efficiency * 0.6 * 0.8 * SIGMA * 400**4, rel=1e-3)
    assert result.zones.temperature.min() / 400 == approx(tip, abs=1e-3)


def test_a_contact_at_the_root_is_no_part_of_the_fin_efficiency():
    heat = 0.53399 * 0.6 * 0.8 * SIGMA * 400**4
    model = fin(1, (40, 1)).with_values({"conductors.0.conductance": 5, "nodes.root.temperature": 400 + heat / 5})
    assert enc.solve(model).radiator("fin", "fin.back").fin_efficiency == approx(0.53399, abs=1e-3)


def conductance(surfaces, hot, cold, more=(), dimensions=3):
    """Between two edges, each given as a surface and the keys of its conductor."""
    ends = [
        enc.Conductor((node, name), **keys) for node, (name, keys) in zip(("hot", "cold"), (hot, cold), strict=True)
    ]
    nodes = {"hot": {"temperature": 301}, "cold": {"temperature": 300}}
    model = enc.Model(surfaces, nodes=nodes, conductors=[*ends, *more], dimensions=dimensions)
    return enc.solve(model, tol=0.1).supplied["hot"]


def grid_of_triangles():
    x, y = np.meshgrid(np.linspace(0, 2, 5), np.linspace(0, 1, 4), indexing="ij")
    x[1:-1, 1::2] += 0.2
    index = np.arange(20).reshape(5, 4)
    points = np.column_stack([x.ravel(), y.ravel()])
    from scipy.spatial import Delaunay

    return enc.Mesh(trimesh.Trimesh(np.column_stack([points, 0 * index.ravel()]), Delaunay(points).simplices))


@pytest.mark.parametrize(
    ("shape", "zones", "edges", "expected"),
    [
        (square(0, size=(2, 1)), (3, 2), ("u_min", "u_max"), 0.5),
        (square(0, up=False, size=(2, 1)), (3, 2), ("v_min", "v_max"), 2),
        (enc.Disc(3, inner_radius=1), (2, 4), ("v_min", "v_max"), 2 * np.pi / np.log(3)),
        (enc.Disc(3, inner_radius=1, azimuth_deg=90), (3, 30), ("u_min", "u_max"), np.log(3) / (np.pi / 2)),
        (enc.Cylinder(1, 4), (1, 3), ("v_min", "v_max"), np.pi / 2),
        (enc.Sphere(2, polar_deg=(30, 90)), (1, 3), ("v_min", "v_max"), -2 * np.pi / np.log(np.tan(np.pi / 12))),
        (enc.Arc(1, angles_deg=(0, 90)), 5, ("u_min", "u_max"), 2 / np.pi),
        (grid_of_triangles(), None, ([(0, 0, 0), (0, 1, 0)], [(2, 0, 0), (2, 1, 0)]), 0.5),
    ],
)
def test_shape_factors(shape, zones, edges, expected):
    ends = [("sheet", {"edge": edge}) for edge in edges]
    found = conductance([enc.Surface("sheet", shape, zones=zones, **SHEET)], *ends, dimensions=shape._DIMENSIONS)
    assert found == approx(expected, rel=3e-4)


def test_heat_goes_round_the_corners_of_a_box_whose_grids_differ():
    parts = {"zm": {"temperature": 301}, "zp": {"temperature": 300}, "xm": {"zones": (3, 2)}, "xp": {"zones": (1, 2)}}
    box = enc.Surface("box", enc.Box((1, 2, 4)), zones=(2, 2), parts=parts, **SHEET)
    supplied = enc.solve(enc.Model([box])).supplied
    assert sum(supplied[f"box.zm[{k}]"] for k in range(4)) == approx(6 / 4)


def test_sheets_join_where_they_share_an_edge_and_a_contact_is_in_series():
    tube = enc.Surface("tube", enc.Cylinder(1, 2), zones=(1, 2), **SHEET)
    flange = enc.Surface("flange", enc.Disc(2, inner_radius=1, axis=(0, 0, -1)), zones=(3, 2), back=True, **SHEET)
    joint = enc.Conductor(("tube", "flange"), 5, edge="shared")
    found = conductance(
        [tube, flange], ("tube", {"edge": "v_max"}), ("flange", {"edge": "v_max", "conductance": 4}), [joint]
    )
    assert 1 / found == approx(1 / np.pi + 1 / 5 + np.log(2) / (2 * np.pi) + 1 / 4, rel=1e-4)


def test_a_heated_disc_held_at_its_rim():
    disc = enc.Surface("disc", enc.Disc(2), zones=(1, 30), heat_flux=8, **SHEET)
    model = enc.Model(
        [disc], nodes={"wall": {"temperature": 100}}, conductors=[enc.Conductor(("wall", "disc"), edge="rim")]
    )
    assert enc.solve(model).temperature["disc"] == approx(100 + 8 * 2**2 / 8, abs=0.01)


def test_two_skins_are_joined_zone_by_zone():
    top = enc.Surface("top", square(0.1), zones=(4, 1), isothermal=False)
    under = enc.Surface(
        "under", enc.Rectangle((1, 0, 0), (-1, 0, 0), (0, 1, 0)), zones=(2, 1), isothermal=False, power=9
    )
    graph = enc.solve(enc.Model([top, under], conductors=[enc.Conductor(("under", "top"), 8)])).graph
    joined = {(a, b): value for a, b, value in graph.edges(data="conductance") if value}
    assert joined == approx({(f"under[{1 - k // 2}]", f"top[{k}]"): 2 for k in range(4)})


@pytest.mark.filterwarnings("ignore::enclosure.EnclosureWarning")
@pytest.mark.parametrize("buried", [1, 2])
def test_a_loose_buried_piece_of_a_sheet_takes_no_load(buried):
    """Two triangles in the open, and one or two inside a block that is too far off to matter."""
    corners = np.array([[0, 0, 0], [1, 0, 0], [1, 1, 0], [0, 1, 0]])
    faces = [[0, 1, 2], [0, 2, 3], [4, 5, 6], [4, 6, 7]][: 2 + buried]
    mesh = enc.Mesh(trimesh.Trimesh([*corners, *(corners - [0, 0, 10])], faces, process=False))
    sheet = enc.Surface("sheet", mesh, power=SIGMA * 300**4, capacity=10, conductivity=50, thickness=0.02)
    model = enc.Model([sheet, enc.Surface("block", enc.Box(3, (-1, -1, -11)), temperature=0)], space=COLD)
    assert enc.solve(model).temperature["sheet"] == approx(300)
    assert enc.transient(model, duration=1).maximum["sheet"] == approx(300)


@pytest.mark.filterwarnings("ignore::enclosure.EnclosureWarning")
def cavity(depth):
    keys = {"emissivity": 0.5, "temperature": 1000, "zones": "auto"}
    wall = enc.Surface("wall", enc.Cylinder(1, depth, inward=True), **keys)
    return enc.Model([wall, enc.Surface("base", enc.Disc(1), **keys)], space=COLD)


@pytest.mark.parametrize(("depth", "emittance"), [(1, 0.7424), (2, 0.8083), (4, 0.8329)])
def test_automatic_zones_find_the_emittance_of_a_cavity(depth, emittance):
    model = cavity(depth)
    result = enc.solve(model)
    assert result.converged
    assert -result.space_heat / (np.pi * SIGMA * 1000**4) == approx(emittance, abs=1e-3)
    cooler = enc.solve(
        model.with_values({"surfaces.wall.temperature": 500, "surfaces.base.temperature": 500}), result.factors
    )
    assert cooler.space_heat == approx(result.space_heat / 16)


def test_automatic_zones_say_when_they_stop_short(monkeypatch):
    monkeypatch.setattr(grading, "MOST_ZONES", 8)
    with pytest.warns(enc.EnclosureWarning, match=r"stopped at \d+ zones.*Still off: .*'wall'"):
        assert not enc.solve(cavity(4)).converged


def test_automatic_zones_warn_once_inside_a_study(monkeypatch):
    monkeypatch.setattr(grading, "MOST_ZONES", 40)
    model = fin(1, "auto").with_values({"conductors": [{"between": ["root", "fin[0]"], "conductance": 50}]})
    blind = enc.Surface("blind", square(1), temperature=300)
    with gathering_warnings() as notes:
        enc.solve(replace(model, surfaces=(*model.surfaces, blind)))
    for words in "lands on backs", "'fin[0]' shrinks", "stopped at":
        assert sum(words in note for note in notes) == 1


def test_automatic_zones_settle_the_temperature_that_drives_a_load():
    """The load fixes all heat flows and the sheet's mean temperature. With m L = 2, the root is at 400 K."""
    sheet = enc.Surface("fin", square(0), zones="auto", convection={"fluid": "air", "coefficient": 4}, **SHEET)
    nodes = {"root": {"power": 200 * np.tanh(2)}, "air": {"temperature": 300}}
    result = enc.solve(enc.Model([sheet], nodes=nodes, conductors=[enc.Conductor(("root", "fin"), edge="v_max")]))
    assert result.node_temperature["root"] == approx(400, abs=0.2)


@pytest.mark.parametrize(("places", "inward"), [([0.5], False), ([0.25, 0.75], True)])
def test_automatic_zones_put_borders_under_heat_pipes(places, inward):
    shape = enc.Rectangle(origin=(3, 0, 0), u=(1, 0, 0), v=(0, 2, 0), inward=inward)
    sheet = enc.Surface("panel", shape, zones="auto", convection={"fluid": "air", "coefficient": 16}, **SHEET)
    pipes = [enc.Conductor(("pipe", "panel"), edge=[(3 + x, 0, 0), (3 + x, 2, 0)]) for x in places]
    nodes = {"pipe": {"temperature": 301}, "air": {"temperature": 300}}
    result = enc.solve(enc.Model([sheet], nodes=nodes, conductors=pipes))
    fins = 2 * len(places)
    assert result.supplied["pipe"] == approx(fins * 2 * 4 * np.tanh(4 / fins), rel=1e-3)


def test_automatic_zones_follow_a_fin_that_only_convects():
    """With m L = 2, and a root only 1 K above the air."""
    sheet = enc.Surface("fin", square(0), zones="auto", convection={"fluid": "air", "coefficient": 4}, **SHEET)
    nodes = {"root": {"temperature": 301}, "air": {"temperature": 300}}
    result = enc.solve(enc.Model([sheet], nodes=nodes, conductors=[enc.Conductor(("root", "fin"), edge="v_max")]))
    assert result.supplied["root"] == approx(2 * np.tanh(2), rel=1e-3)


def test_automatic_zones_on_a_groove_agree_with_very_fine_ones():
    def groove(zones):
        walls = {"left": ((-1, 4), (0, 0)), "right": ((0, 0), (1, 4))}
        keys = {"emissivity": 0.2, "temperature": 500, "zones": zones}
        return enc.Model([enc.Surface(name, enc.Segment(*ends), **keys) for name, ends in walls.items()], dimensions=2)

    fine = enc.solve(groove(200)).space_heat
    assert enc.solve(groove("auto")).space_heat == approx(fine, rel=1e-3)
    assert enc.solve(groove(1)).space_heat != approx(fine, rel=1e-2)
