import itertools
import re
import shutil
import subprocess
import zipfile
from collections import Counter
from dataclasses import replace
from xml.etree import ElementTree

import lib3mf
import numpy as np
import pytest
import trimesh
from manifold3d import CrossSection, Manifold
from PIL import Image
from scipy import ndimage
from support import DATA, ROOT, all_groups, only_if_thorough, p23_cell, p23_stamped, slow, sweep, unit_cube

from crystfd.core import (
    Block,
    BlockError,
    FileError,
    Mesh,
    PlacedAssembly,
    assemble,
    cell_block,
    deform,
    dirichlet_cell,
    export,
    fitting_ball,
    load_design,
    load_group,
    make_editable,
    waves,
)
from crystfd.core.files.threemf import MAX_WHOLE_TRIANGLES
from crystfd.core.interlocking.contacts import find_contacts
from crystfd.core.meshes.primitives import box
from crystfd.core.meshes.solids import to_mesh, to_solid

FORMATS = [".stl", ".3mf", ".obj", ".glb", ".gltf", ".ply"]


def read_3mf(path):
    model = lib3mf.get_wrapper().CreateModel()
    reader = model.QueryReader("3mf")
    reader.SetStrictModeActive(True)
    reader.ReadFromFile(str(path))
    assert (reader.GetWarningCount(), model.GetUnit()) == (0, lib3mf.ModelUnit.MilliMeter)
    items, parts = model.GetBuildItems(), []
    while items.MoveNext():
        mesh = model.GetMeshObjectByID(items.GetCurrent().GetObjectResourceID())
        assert mesh.IsManifoldAndOriented()
        matrix = np.array([list(row) for row in items.GetCurrent().GetObjectTransform().Fields])
        points = np.array([list(vertex.Coordinates) for vertex in mesh.GetVertices()]) @ matrix[:3] + matrix[3]
        parts.append(trimesh.Trimesh(points, [list(face.Indices) for face in mesh.GetTriangleIndices()], process=False))
    return trimesh.util.concatenate(parts)


def read_back(path):
    """In millimetres with z up, and welded as a slicer does. It must be watertight."""
    mesh = read_3mf(path) if path.suffix == ".3mf" else trimesh.load_mesh(path, process=False)
    points = mesh.vertices[:, [0, 2, 1]] * (1e3, -1e3, 1e3) if path.suffix in (".glb", ".gltf") else mesh.vertices
    mesh = trimesh.Trimesh(points.astype("f4"), mesh.faces)
    assert mesh.is_watertight
    assert mesh.is_winding_consistent
    assert mesh.bounds.min() > -1e-3
    return mesh


def pieces(mesh):
    return to_solid(Mesh(mesh.vertices, mesh.faces)).decompose()


def bare_area(assembly):
    contacts = find_contacts(assembly)
    covered = 2 * sum(joint.area * len(joint.pairs) for joint in contacts.joints) * contacts.unit**2
    return len(assembly) * assembly.mesh.areas.sum() - covered


def cell(name):
    return cell_block(dirichlet_cell(load_group(name)))


@pytest.mark.parametrize("suffix", FORMATS)
def test_each_format_holds_outward_solids_at_the_size(suffix, tmp_path):
    block, path = deform(cell("P21/c"), fitting_ball(cell("P21/c"))), tmp_path / f"a{suffix}"
    assembly, volume = assemble(block, shells=1), block.volume * (40 / block.longest_side) ** 3
    kept = read_back(export(assembly, path, 40, parts="block", keep_pose=True).files[0])
    assert kept.extents == pytest.approx(np.ptp(block.vertices, axis=0) * 40 / block.longest_side, 1e-5)
    done = export(assembly, path, 40, parts="block")
    one, other = map(read_back, done.files)
    assert (one.extents == pytest.approx(kept.extents, 1e-5)) == (suffix in (".glb", ".gltf"))
    assert [one.volume, other.volume] == pytest.approx([volume] * 2, 1e-4)
    assert other.center_mass == pytest.approx(one.center_mass * (-1, 1, 1) + (one.extents[0], 0, 0), abs=1e-3)
    assert (done.blocks + done.mirror_images, done.mirror_images) == (
        len(assembly),
        (np.linalg.det(assembly.placements) < 0).sum(),
    )
    export(assembly, path, 40)
    assert [part.volume() for part in pieces(read_back(path))] == pytest.approx([volume] * len(assembly), 1e-3)
    export(assembly, path, 40, parts="merged")
    assert [part.volume() for part in pieces(read_back(path))] == pytest.approx([volume * len(assembly)], 1e-3)


def test_every_group_prints(tmp_path):
    for group in sweep(all_groups(), 0, 8):
        assembly, path = assemble(dirichlet_cell(group), shells=1), tmp_path / "a.stl"
        block = assembly.block
        scale = 60 / block.longest_side
        export(assembly, path, 60, parts="merged")
        whole = read_back(path)
        assert whole.volume == pytest.approx(len(assembly) * block.volume * scale**3, 1e-3), group.symbol
        assert whole.area == pytest.approx(bare_area(assembly) * scale**2, 2e-3), group.symbol


@pytest.mark.parametrize("suffix", FORMATS)
@pytest.mark.parametrize("parts", ["assembly", "merged"])
def test_copies_that_touch_only_along_an_edge_or_at_a_corner(suffix, parts, tmp_path):
    cubes = assemble(unit_cube(), elements="x,y,z; x+1,y+1,z; x+2,y+2,z+1; x,y,z+1; x+1,y,z+1; x+1,y+1,z+1")
    export(cubes, tmp_path / f"a{suffix}", 10, parts=parts)
    mesh = read_back(tmp_path / f"a{suffix}")
    assert (mesh.volume, mesh.area) == pytest.approx((6000, 3600 if parts == "assembly" else 2800), 1e-3)


@pytest.mark.parametrize("make", [lambda: cell("P23"), p23_stamped, lambda: waves(make_editable(p23_cell(), 300), 0.2)])
def test_a_merged_solid_has_no_inner_faces(make, tmp_path):
    assembly = assemble(make(), shells=2)
    export(assembly, tmp_path / "a.stl", parts="merged", unit=100)
    assert read_back(tmp_path / "a.stl").area == pytest.approx(bare_area(assembly) * 1e4, 2e-3)


@pytest.mark.parametrize(
    "make",
    [
        lambda: cell("P21/c"),
        lambda: cell("p4"),
        lambda: load_design(ROOT / "examples/tripod.json").block,
        slow(lambda: waves(make_editable(p23_cell(), 80), 0.2)),
    ],
)
def test_the_clearance_is_the_gap_between_neighbours(make, tmp_path):
    assembly = assemble(make(), shells=1)
    export(assembly, tmp_path / "a.stl", 50, 0.4)
    parts = pieces(read_back(tmp_path / "a.stl"))
    gaps = np.ones((len(parts), len(parts)))
    for i, j in zip(*np.triu_indices(len(parts), 1), strict=True):
        gaps[i, j] = gaps[j, i] = parts[i].min_gap(parts[j], 1)
    assert len(parts) == len(assembly)
    assert gaps.min(axis=1) == pytest.approx(0.4, abs=0.012)


def test_the_clearance_is_an_offset_and_no_scaling(tmp_path):
    brick = dirichlet_cell(load_group(1, lattice=(4, 2, 1, 90, 90, 90)), (0, 0, 0))
    done = export(brick, tmp_path / "a.stl", 40, 1)
    assert read_back(tmp_path / "a.stl").extents == pytest.approx((39, 19, 9), abs=1e-4)
    assert (done.thinnest_wall, done.files) == (pytest.approx(9), (tmp_path / "a.stl",))
    export(cell_block(dirichlet_cell(load_group("p1", lattice=(4, 2, 90))), 1), tmp_path / "a.stl", 40, 1)
    assert read_back(tmp_path / "a.stl").extents == pytest.approx((39, 19, 10), abs=1e-4)


@pytest.mark.parametrize("clearance", [0.3, 0.6])
def test_a_clearance_on_slivers_leaves_no_debris(clearance, tmp_path):
    done = export(assemble(cell("P-1"), shells=1), tmp_path / "a.stl", 30, clearance, "merged")
    assert (done.notes, len(pieces(read_back(tmp_path / "a.stl")))) == ((), 1)


def test_a_thin_neck_is_measured_and_a_split_is_told(tmp_path):
    boxes = [((0, 0, 0), (10, 10, 10)), ((20, 0, 0), (30, 10, 10)), ((5, 3, 4), (25, 7, 5))]
    dumbbell = PlacedAssembly(to_mesh(sum((to_solid(box(*ends)) for ends in boxes), Manifold())), np.eye(4)[None])
    assert export(dumbbell, tmp_path / "a.stl").thinnest_wall == pytest.approx(1)
    assert "thinnest wall is 0.6 mm" in export(dumbbell, tmp_path / "a.stl", clearance=0.4).notes[0]
    assert "splits the block into 2" in export(dumbbell, tmp_path / "a.stl", clearance=1.2).notes[0]


def model_text(path):
    with zipfile.ZipFile(path) as archive:
        return archive.read("3D/3dmodel.model").decode()


def test_3mf_stores_the_mesh_once_on_a_plate(tmp_path):
    for assembly, count in ((assemble(p23_cell(), shells=1), 1), (assemble(cell("P-1"), shells=1), 2)):
        text = model_text(export(assembly, tmp_path / "a.3mf", 20, parts="plates").files[0])
        assert (text.count("<mesh>"), text.count("<item ")) == (count, len(assembly))


def test_an_assembly_too_large_for_one_object_is_still_written_and_that_is_told(tmp_path):
    block = make_editable(unit_cube(), 6000)
    assembly = assemble(block, cells=(MAX_WHOLE_TRIANGLES // len(block.mesh.faces) // 100 + 1, 10, 10))
    assert "drop to the bed" in export(assembly, tmp_path / "a.3mf", 30).notes[1]
    assert model_text(tmp_path / "a.3mf").count("<item ") == len(assembly)


def sliced(path, *options):
    """PrusaSlicer's G-code with hollow walls, by the height of each layer. None if it refuses the file."""
    if not shutil.which("prusa-slicer"):
        pytest.skip("needs prusa-slicer")
    quick = "--fill-density 0 --perimeters 1 --top-solid-layers 0 --bottom-solid-layers 1 --use-relative-e-distances"
    layers = ["--layer-height", "0.2", "--first-layer-height", "0.2", "--layer-gcode", "G92 E0", "--gcode-comments"]
    output = path.with_suffix(".gcode")
    output.unlink(missing_ok=True)
    command = ["prusa-slicer", "--datadir", path.parent / "slicer", "-g", path, "-o", output]
    subprocess.run([*command, *quick.split(), *layers, *options], capture_output=True, check=False)
    if not output.exists():
        return None
    return {float(layer.split()[0]): layer for layer in output.read_text().split("\n;Z:")[1:]}


def extruded(layers, kind):
    """A row of x, y and the length of filament for each move that prints this kind of line."""
    runs = [run for layer in layers.values() for run in layer.split(";TYPE:") if run.startswith(kind)]
    return np.array(re.findall(r"G1 X(\S+) Y(\S+) E([\d.]+)", "".join(runs)), float).reshape(-1, 3)


def loops(layer):
    return len(re.findall(r"; move to first perimeter point\n(?!.*first perimeter point)", layer))


def preset(name):
    return load_design(ROOT / "crystfd_addon" / "presets" / f"{name}.json").block


@pytest.mark.parametrize(
    ("make", "suffix"),
    [
        *((lambda: assemble(unit_cube(), cells=(2, 2, 2)), suffix) for suffix in (".3mf", ".stl", ".obj")),
        (lambda: load_design(ROOT / "examples/tripod.json").assembly.only(np.arange(111) < 12), ".3mf"),
        (lambda: assemble(cell("P21/c"), shells=1), ".3mf"),
    ],
)
def test_an_assembly_slices_at_its_full_height(make, suffix, tmp_path):
    path, assembly = tmp_path / f"a{suffix}", make()
    export(assembly, path, 6)
    height = np.ptp(assembly.placements[:, 2, :3] @ assembly.mesh.vertices.T + assembly.placements[:, 2, 3:])
    # A tip is too fine to print for its last few layers.
    assert -0.9 < max(sliced(path)) - height * 6 / assembly.block.longest_side / assembly.scale < 0.11
    assert len(pieces(read_back(path))) == len(assembly)


@pytest.mark.parametrize("make", [lambda: preset("tripod"), lambda: preset("rhombic"), lambda: cell("P21/c")])
def test_the_slicer_takes_a_block_that_stood_on_a_point_and_its_mirror_image(make, tmp_path):
    done = export(make(), tmp_path / "a.stl", 12, keep_pose=True)
    assert "stands on a point" in done.notes[-1]
    assert sliced(done.files[0]) is None
    done = export(make(), tmp_path / "a.3mf", 12)
    assert not any("stands on a point" in note for note in done.notes)
    assert all(sliced(file) for file in done.files)


@only_if_thorough
def test_a_grown_block_is_laid_so_that_the_slicer_needs_less_support(tmp_path):
    def support(**options):
        export(preset("elephant"), tmp_path / "a.stl", 15, **options)
        layers = sliced(tmp_path / "a.stl", "--support-material", "--support-material-threshold", "44")
        return extruded(layers, "Support")[:, 2].sum()

    assert support() < 0.75 * support(keep_pose=True)


def test_the_least_support_goes_before_the_largest_side(tmp_path):
    """A table with one leg, turned anyhow. And a cup, whose rim spans more than its bottom."""
    table = Manifold.cube((30, 30, 3), True).translate((0, 0, 20)) + Manifold.cylinder(20, 4)
    cup = Manifold.cylinder(20, 10, 16, 24) - Manifold.cylinder(18, 8, 14, 24).translate((0, 0, 2.01))
    for solid, bottom in ((table, 900), (cup, 311)):
        export(PlacedAssembly(to_mesh(solid.rotate((50, 20, 70))), np.eye(4)[None]), tmp_path / "a.stl", parts="block")
        assert pieces(read_back(tmp_path / "a.stl"))[0].slice(1e-3).area() == pytest.approx(bottom, 0.01)


def test_a_block_that_stands_well_keeps_its_pose_and_a_tall_slab_stays_flat(tmp_path):
    export(dirichlet_cell(load_group(1, lattice=(1, 2, 3, 90, 90, 90))), tmp_path / "a.stl", 30)
    assert read_back(tmp_path / "a.stl").extents == pytest.approx((10, 20, 30))
    export(cell_block(dirichlet_cell(load_group("p1", lattice=(1, 2, 90))), 20), tmp_path / "a.stl", 100)
    assert read_back(tmp_path / "a.stl").extents == pytest.approx((5, 10, 100))


def hand(points):
    """Of a chiral solid's (n, 3) corners, by the three that are farthest from their mean."""
    arms = points - points.mean(axis=0)
    return np.sign(np.linalg.det(arms[np.argsort(-np.linalg.norm(arms, axis=1))[:3]]))


@pytest.mark.parametrize("suffix", FORMATS)
def test_plates_hold_as_many_of_each_hand_as_the_assembly(suffix, tmp_path):
    solid = to_mesh(Manifold.hull_points([(0, 0, 0), (30, 1, 2), (3, 21, 0), (5, 4, 13)]))
    placements = np.array([np.diag([1, -1 if copy % 3 else 1, 1, 1.0]) for copy in range(14)])
    done = export(PlacedAssembly(solid, placements), tmp_path / f"a{suffix}", bed="110x70")
    assert (done.blocks, done.mirror_images, done.plates) == (5, 9, len(done.files))
    assert [file.stem for file in done.files] == ["a", "a_plate2", "a_plate3", "a_plate4"]
    hands = Counter()
    for plate in map(read_back, done.files):
        assert (plate.bounds[0, :2] >= 7).all()
        assert (plate.bounds[1, :2] <= (103, 63)).all()
        parts = pieces(plate)
        assert [part.volume() for part in parts] == pytest.approx([solid.volume] * len(parts), 1e-4)
        assert all(part.slice(1e-3).area() > 100 for part in parts)
        assert all(one.min_gap(other, 10) > 6.99 for one, other in itertools.combinations(parts, 2))
        hands.update(hand(to_mesh(part).vertices) * hand(solid.vertices) for part in parts)
    assert hands == {1: 5, -1: 9}
    assert "a_plate3" in export(PlacedAssembly(solid, placements[:8]), done.files[0], bed=(110, 70)).notes[-1]


@pytest.mark.parametrize("suffix", [".3mf", ".stl"])
def test_the_slicer_prints_a_full_plate_within_its_bed(suffix, tmp_path):
    done = export(assemble(cell("P21/c"), shells=2), tmp_path / f"a{suffix}", 10, bed=(60, 45))
    layers = sliced(done.files[0], "--bed-shape", "0x0,60x0,60x45,0x45", "--dont-arrange")
    points = extruded(layers, "")[:, :2]
    assert (done.plates > 1, loops(layers[1])) == (True, len(pieces(read_back(done.files[0]))))
    assert ((points > 0) & (points < (60, 45))).all()


def test_a_plate_of_blocks_that_keep_their_pose_on_a_point_has_supports(tmp_path):
    done = export(assemble(preset("rhombic"), cells=(2, 1, 1)), tmp_path / "a.3mf", 8, parts="plates", keep_pose=True)
    assert loops(sliced(done.files[0])[4]) == done.blocks > 1


@pytest.mark.parametrize("bed", ["250x210", "250 X 210 mm", "25×21cm", "25cm x 210mm x 1m", "250,210", ("25cm", 210)])
def test_a_bed_as_people_type_it(bed, tmp_path):
    assert drawn(export(cell("p4"), tmp_path / "a.svg", 20, bed=bed).files[0])[0].tolist() == [250, 210]


def test_a_long_block_lies_across_the_bed(tmp_path):
    rod = dirichlet_cell(load_group(1, lattice=(20, 1, 1, 90, 90, 90)))
    assert read_back(export(rod, tmp_path / "a.stl", 120, bed=100).files[0]).bounds.max() < 100


@pytest.mark.parametrize("clearance", [0, 0.08, 0.095, 0.1, 0.3])
def test_a_clearance_that_the_slicer_closes_is_told(clearance, tmp_path):
    done = export(
        assemble(cell_block(dirichlet_cell(load_group("p4")), 0.2), shells=1), tmp_path / "a.3mf", 10, clearance
    )
    is_fused = loops(sliced(tmp_path / "a.3mf")[0.6]) == 1
    assert any("fuse" in note for note in done.notes) == is_fused == (clearance < 0.1)


@pytest.mark.parametrize(("clearance", "is_fused"), [(0.15, True), (0.2, False)])
def test_a_clearance_that_falls_between_two_layers_is_told(clearance, is_fused, tmp_path):
    done = export(assemble(unit_cube(), cells=(1, 1, 2)), tmp_path / "a.3mf", 10.08, clearance)
    assert any("fuse" in note for note in done.notes) == is_fused
    assert (np.diff(list(sliced(tmp_path / "a.3mf"))).max() < 0.21) == is_fused


def test_the_users_space_counts(tmp_path):
    far = np.diag([2.0, 2, -2, 1])
    far[:3, 3] = 1e6
    cubes = replace(assemble(unit_cube(), cells=(3, 2, 1)), transform=far)
    assert export(cubes, tmp_path / "a.glb", unit=10).size == pytest.approx(20)
    assert read_back(tmp_path / "a.glb").extents == pytest.approx((60, 40, 20), 1e-4)
    export(load_design(DATA / "interlocking/tetrahedra_6x6.json"), tmp_path / "a.stl", 20)
    assert len(pieces(read_back(tmp_path / "a.stl"))) == 36


@pytest.mark.parametrize(
    ("name", "options", "message"),
    [
        ("a.json", {}, "End its name"),
        ("a.svg", {}, "Only a plane group"),
        ("a.stl", {"size": 0}, "The size"),
        ("a.stl", {"size": float("nan")}, "The size"),
        ("a.stl", {"clearance": -1}, "The clearance"),
        ("a.stl", {"size": 10, "clearance": 8}, "leaves nothing"),
        ("a.stl", {"size": 10, "clearance": 1e5}, "leaves nothing"),
        ("a.stl", {"parts": "merged"}, "no assembly"),
        ("a.stl", {"parts": "repeat"}, "drawing"),
        ("a.stl", {"parts": "all"}, "Choose from"),
        ("a.stl", {"kerf": 0.2}, "lines to cut"),
        ("a.stl", {"kerf": -1}, "The kerf"),
        ("a.stl", {"bed": 200, "parts": "block"}, "for plates"),
        *(("a.stl", {"bed": bed}, "The bed is") for bed in ("", "big", 0, (1, 2, 3, 4), (200, None), float("nan"))),
        ("a.stl", {"size": 400, "parts": "plates"}, "larger bed"),
        ("a.stl", {"size": 0.001, "parts": "plates"}, "speck"),
        ("a.stl", {"size": 100, "bed": "250 x 210 x 10"}, "high"),
    ],
)
def test_bad_requests_leave_the_old_file(name, options, message, tmp_path):
    (tmp_path / name).write_text("old")
    with pytest.raises(FileError, match=message):
        export(p23_cell(), tmp_path / name, **options)
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]


def test_a_block_and_its_mirror_image_are_written_together_or_not_at_all(tmp_path):
    (tmp_path / "a.stl").write_text("old")
    (tmp_path / "a_mirror.stl").mkdir()
    with pytest.raises(FileError, match="is a folder"):
        export(cell("P-1"), tmp_path / "a.stl", 30)
    assert ((tmp_path / "a.stl").read_text(), len(list(tmp_path.iterdir()))) == ("old", 2)


def test_a_block_that_does_not_tile_is_not_exported(tmp_path):
    with pytest.raises(BlockError, match="does not tile"):
        export(Block(unit_cube().group, box((0, 0, 0), (2, 0.5, 1))), tmp_path / "a.stl", 30)


def drawn(path):
    """The page's size, and each subpath's points."""
    root = ElementTree.parse(path).getroot()
    assert [root.get("width"), root.get("height")] == [f"{side}mm" for side in root.get("viewBox").split()[2:]]
    texts = [text for item in root.iterfind(".//{*}path") for text in item.get("d").split("M")[1:]]
    lines = [np.array(re.findall(r"([^\sL,]+),([^\sL,]+)", text), float) for text in texts]
    return np.array(root.get("viewBox").split()[2:], float), lines


def length(line, closed=False):
    return np.linalg.norm(np.diff(np.r_[line, line[:1]] if closed else line, axis=0), axis=1).sum()


def region(ring):
    return CrossSection([ring]) + CrossSection([ring[::-1].copy()])


@pytest.mark.parametrize("number", range(1, 18))
def test_svg_in_every_plane_group(number, tmp_path):
    lattice = {"lattice": (1, 1, 70)} if number < 3 else {}
    plain, path = cell_block(dirichlet_cell(load_group(number, dimension=2, **lattice))), tmp_path / "a.svg"
    blocks = (
        [plain]
        if plain.group.symbol in ("pmm", "p4m", "p3m1", "p6m")
        else [plain, deform(plain, fitting_ball(plain)), waves(make_editable(plain, 400, outline=True), 0.15)]
    )
    for block in blocks:
        export(block, path, 50)
        (tile,) = drawn(path)[1]
        assert np.ptp(tile, axis=0).max() == pytest.approx(50)

        patch = assemble(block, shells=2)
        export(patch, path, 50, parts="merged")
        outer = sum(length(ring, True) for ring in drawn(path)[1])
        export(patch, path, 50)
        assert sum(map(length, drawn(path)[1])) == pytest.approx((len(patch) * length(tile, True) + outer) / 2, 1e-3)

        export(block, path, 50, parts="repeat")
        sides, tiles = drawn(path)
        assert sum((region(ring) ^ CrossSection.square(sides)).area() for ring in tiles) == pytest.approx(sides.prod())
        cut = [ring.mean(axis=0) for ring in tiles if (ring.min(axis=0) < -1e-3).any() and (ring.max(axis=0) > 0).all()]
        places = Counter(tuple(np.round(np.exp(2j * np.pi * ring.mean(axis=0) / sides), 3)) for ring in tiles)
        assert all(places[tuple(np.round(np.exp(2j * np.pi * centre / sides), 3))] > 1 for centre in cut)


def test_svg_clearance(tmp_path):
    brick = dirichlet_cell(load_group("p1", lattice=(2, 1, 90)))
    export(assemble(brick, cells=(2, 1)), tmp_path / "a.svg", 40, 1)
    assert [np.ptp(ring, axis=0).tolist() for ring in drawn(tmp_path / "a.svg")[1]] == [pytest.approx([39, 19])] * 2


PIXELS = 30
"""To the millimetre."""


def cut_pieces(path, kerf):
    """What a beam leaves, as rsvg-convert draws its track: each piece's area, and its width and depth."""
    if not shutil.which("rsvg-convert"):
        pytest.skip("needs rsvg-convert")
    burnt = path.with_stem("burnt")
    burnt.write_text(path.read_text().replace('stroke-width="0.1"', f'stroke-width="{kerf}" stroke-linejoin="round"'))
    dpi = str(25.4 * PIXELS)
    command = ["rsvg-convert", "-d", dpi, "-p", dpi, "-b", "white", burnt, "-o", burnt.with_suffix(".png")]
    subprocess.run(command, check=True)
    with Image.open(burnt.with_suffix(".png")) as image:
        labels = ndimage.label(np.pad(np.array(image.convert("L")) > 127, 1, constant_values=True))[0]
    sides = [[axis.stop - axis.start for axis in found[::-1]] for found in ndimage.find_objects(labels)]
    return np.bincount(labels.ravel())[2:] / PIXELS**2, np.array(sides[1:]) / PIXELS


@pytest.mark.parametrize(
    ("options", "count", "sides"),
    [
        ({"parts": "block"}, 1, (20, 10)),
        ({"parts": "block", "clearance": 0.2}, 1, (19.8, 9.8)),
        ({"parts": "merged"}, 1, (40, 20)),
        ({"bed": (50, 30)}, 4, (20, 10)),
        ({"clearance": 1}, 4, (19, 9)),
        ({"clearance": 0.6}, 4, (19.4, 9.4)),
        ({"clearance": 0.4}, 4, (19.6, 9.6)),
        ({}, 4, (19.6, 9.6)),
    ],
)
def test_a_cut_as_wide_as_the_kerf_leaves_the_tiles_at_their_size(options, count, sides, tmp_path):
    bricks = assemble(dirichlet_cell(load_group("p1", lattice=(2, 1, 90))), cells=(2, 2))
    done = export(bricks, tmp_path / "a.svg", 20, kerf=0.4, **options)
    areas, found = cut_pieces(tmp_path / "a.svg", 0.4)
    assert found[areas > 1] == pytest.approx(np.tile(sides, (count, 1)), abs=1.5 / PIXELS)
    assert ["share each cut" in note for note in done.notes] == ([] if options else [True])
    if options.get("clearance", 0) <= 0.4 and count == 4 and "bed" not in options:
        assert sum(map(length, drawn(tmp_path / "a.svg")[1])) == pytest.approx(3 * 40 + 3 * 20)


def test_sheets_of_curved_tiles_and_their_mirror_images(tmp_path):
    block = waves(make_editable(cell("pg"), 400, outline=True), 0.15)
    patch = assemble(block, shells=1)
    export(block, tmp_path / "a.svg", 15)
    area = region(drawn(tmp_path / "a.svg")[1][0]).area()
    done = export(patch, tmp_path / "a.svg", 15, bed=(45, 40), kerf=0.3)
    assert (done.plates > 1, done.mirror_images > 0, done.notes) == (True, True, ())
    assert all(drawn(file)[0].tolist() == [45, 40] for file in done.files)
    areas = np.concatenate([cut_pieces(file, 0.3)[0] for file in done.files])
    assert areas == pytest.approx([area] * len(patch), 0.005)


def test_a_hole_is_cut_first_and_a_slot_narrower_than_the_kerf_is_told(tmp_path):
    squares = dirichlet_cell(load_group("p1", lattice=(1, 1, 90)))
    ring = assemble(squares, elements="; ".join(f"x+{x},y+{y}" for x in range(3) for y in range(3) if x * y != 1))
    export(ring, tmp_path / "a.svg", 10, parts="merged", kerf=0.4)
    assert [np.ptp(line[:, 0]) for line in drawn(tmp_path / "a.svg")[1]] == pytest.approx([9.6, 30.4], abs=1e-2)
    fork = assemble(
        dirichlet_cell(load_group("p1", lattice=(0.03, 1, 90))), elements="x,y; x+1,y; x+2,y; x,y+1; x+2,y+1"
    )
    assert "stays uncut" in export(fork, tmp_path / "a.svg", 10, parts="merged", kerf=0.4).notes[0]
    assert export(fork, tmp_path / "a.svg", 10, parts="merged", kerf=0.2).notes == ()
    with pytest.raises(FileError, match=r"kerf of 0\.4 mm leaves nothing"):
        export(fork, tmp_path / "a.svg", 10, kerf=0.4)
