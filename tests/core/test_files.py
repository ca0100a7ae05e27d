import contextlib
import json
import struct

import numpy as np
import pytest
import trimesh
from hypothesis import given
from hypothesis import strategies as st
from support import MADE_MODELS, REAL_MODELS, model, model_file, p23_cell, p23_stamped, saved_variants

from crystfd.core import (
    CrystFDError,
    CrystFDWarning,
    FileError,
    assemble,
    ball,
    check,
    dirichlet_cell,
    fill,
    load_design,
    load_group,
    load_mesh,
    restamp,
    save,
)
from crystfd.core.files.atomic_write import write_whole
from crystfd.core.files.design import as_design, design_text, parse_design
from crystfd.core.files.obj import parse_obj
from crystfd.core.files.ply import parse_ply

L_SHAPE = [(2, 0), (2, 1), (1, 1), (1, 2), (0, 2), (0, 0)]
L_VERTICES = [(x, y, z) for z in (0, 1) for x, y in L_SHAPE]
L_FACES = [[5, 4, 3, 2, 1, 0], [6, 7, 8, 9, 10, 11]] + [[k, (k + 1) % 6, (k + 1) % 6 + 6, k + 6] for k in range(6)]
L_OBJ = "# café\n" + "".join(f"v {x} {y} {z}\n" for x, y, z in L_VERTICES)
L_OBJ += "".join("f " + " ".join(f"{k + 1}/1/1" for k in face) + "\n" for face in L_FACES)
L_HEADER = (
    "ply\nformat {} 1.0\ncomment café\nelement vertex 12\nproperty float x\nproperty float y\nproperty float z\n"
    "element face 8\nproperty list uchar int vertex_indices\nend_header\n"
)
L_PLY = L_HEADER.format("ascii") + "".join(
    " ".join(map(str, row)) + "\n" for row in L_VERTICES + [[len(face), *face] for face in L_FACES]
)


def is_the_l(mesh):
    return (mesh.volume, mesh.areas.sum()) == pytest.approx((3, 14))


def test_a_design_comes_back_bit_for_bit_and_editable(tmp_path):
    assembly = fill(p23_stamped(), ball((3, 0, 0), 2), 20)
    save(assembly, tmp_path / "a.JSON")
    design = load_design(tmp_path / "a.JSON")
    assert design_text(design) == (tmp_path / "a.JSON").read_text()
    assert np.array_equal(design.assembly.placements, assembly.placements)
    assert restamp(design.block, []).is_cell


def test_the_cell_of_every_group_stays_exact_in_a_design():
    for number in range(1, 231):
        group = load_group(number)
        cell = dirichlet_cell(group.with_parameters(a=1.2345678912345), group.chunky_point)
        block = parse_design(design_text(as_design(cell)), "test").block
        assert (block.group.number, block.cell.exact_vertices) == (number, cell.exact_vertices)
        assert block.is_cell


def minimal_design():
    return {
        "format": "crystfd",
        "version": 1,
        "someone else's key": [1],
        "group": {"symbol": "P -1", "lattice": [[0, 1, 0], [1, 0, 0], [0, 0, 2]], "operations": ["-x,-y,1-z", "x,y,z"]},
        "block": {
            "vertices": [[x, y, z] for x in (0, 1) for y in (0, 1) for z in (0, 1)],
            "faces": [[0, 1, 3, 2], [4, 6, 7, 5], [0, 4, 5, 1], [2, 3, 7, 6], [0, 2, 6, 4], [1, 5, 7, 3]],
        },
        "assembly": {"elements": [[1, 0, 0, 0], [0, 1, 1, 0]], "frame": [0]},
    }


def test_a_design_from_elsewhere_keeps_its_own_operations_and_basis():
    design = parse_design(json.dumps(minimal_design()), "test")
    assert design.block.group.number == 2
    assert check(design.block)
    assert np.allclose(design.assembly.placements[:, :3] @ (0.5, 0.5, 0.5, 1), [(0.5, 0.5, 0.5), (0.5, 0.5, 1.5)])
    assert len(assemble(design.block, shells=1)) == 7


def test_whole_numbers_may_be_written_with_a_point():
    data = json.loads(json.dumps(minimal_design()), parse_int=float)
    assert check(parse_design(json.dumps(data), "test").block)


def test_a_changed_block_is_not_remade_from_its_old_stamps():
    data = json.loads(design_text(as_design(p23_stamped())))
    data["group"]["lattice"], data["block"]["vertices"] = (
        np.multiply(rows, 20).tolist() for rows in (data["group"]["lattice"], data["block"]["vertices"])
    )
    with pytest.warns(CrystFDWarning, match="without its stamps"):
        block = parse_design(json.dumps(data), "test").block
    assert block.base is block
    assert check(block).tiles


def test_single_precision_formats_refuse_what_they_would_crush(tmp_path):
    far = fill(p23_cell(), ball((1e7, 0, 0), 1), 20)
    with pytest.raises(FileError, match="too far from the origin"):
        save(far, tmp_path / "far.stl")
    save(far, tmp_path / "far.obj")
    assert load_mesh(tmp_path / "far.obj").volume == pytest.approx(20 * far.scale**3 / 12, rel=1e-6)


def test_the_stored_steps_do_not_vouch_for_a_changed_block():
    data = json.loads(design_text(as_design(p23_cell())))
    data["block"]["vertices"][0][0] += 0.01
    block = parse_design(json.dumps(data), "test").block
    assert not block.is_cell
    assert check(block).tiles is False


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (lambda text: text[: len(text) // 2], "truncated"),
        (lambda text: text.replace('"version": 1', '"version": 2'), "newer"),
        (lambda text: text.replace("crystfd", "other"), "not a design"),
        (lambda text: text.replace('"x,y,z"', '"x,y,z+1/3"'), "no group"),
        (lambda text: text.replace('"block"', '"brick"'), '"block" is missing'),
        (lambda text: text.replace("[1, 0, 0, 0]", "[9, 0, 0, 0]"), "operation"),
        (lambda text: text.replace("[1, 5, 7, 3]", "[1, 5, 7, 99]"), "vertex"),
        (lambda text: text.replace("[1, 1, 1]", "[1, NaN, 1]"), "finite"),
        (lambda text: "[" * 100_000, "not a design"),
    ],
)
def test_a_bad_design_is_refused_by_its_cause(change, words):
    with pytest.raises(FileError, match=words):
        parse_design(change(json.dumps(minimal_design())), "test")


JSON_VALUES = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats() | st.text(max_size=5),
    lambda inner: st.lists(inner, max_size=4) | st.dictionaries(st.text(max_size=3), inner, max_size=2),
    max_leaves=8,
)


@given(st.data(), JSON_VALUES)
def test_any_value_anywhere_in_a_design_gives_a_design_or_a_message(data, value):
    root = node = json.loads(design_text(as_design(assemble(p23_cell(), shells=1)))) | {"transform": np.eye(4).tolist()}
    while True:
        key = data.draw(st.sampled_from(list(node) if isinstance(node, dict) else range(len(node))))
        if not (isinstance(node[key], list | dict) and node[key] and data.draw(st.integers(0, 5))):
            break
        node = node[key]
    node[key] = value
    with contextlib.suppress(CrystFDError):
        assert check(parse_design(json.dumps(root), "test").block).tiles in (True, False, None)


@pytest.mark.parametrize("suffix", [".obj", ".stl", ".ply", ".glb", ".gltf"])
def test_mesh_files_hold_every_copy_facing_outward(tmp_path, suffix):
    assembly = assemble(dirichlet_cell(load_group("P21/c")), shells=1)
    save(assembly, tmp_path / f"copies{suffix.upper()}")
    assert [path.name for path in tmp_path.iterdir()] == [f"copies{suffix.upper()}"]
    for mesh in (load_mesh(tmp_path / f"copies{suffix.upper()}"), trimesh.load_mesh(next(tmp_path.iterdir()))):
        assert mesh.volume == pytest.approx(len(assembly) * assembly.block.volume, rel=1e-5)


def test_text_files_read_the_same_however_they_were_saved(tmp_path):
    stl = trimesh.exchange.stl.export_stl_ascii(trimesh.Trimesh(L_VERTICES, parse_obj(L_OBJ).faces))
    for suffix, text in {".obj": L_OBJ, ".ply": L_PLY, ".stl": stl}.items():
        for name, data in saved_variants(text).items():
            (tmp_path / f"l{suffix}").write_bytes(data)
            assert is_the_l(load_mesh(tmp_path / f"l{suffix}")), (suffix, name)
    clean = design_text(as_design(p23_cell()))
    for name, data in saved_variants(clean).items():
        (tmp_path / "d.json").write_bytes(data)
        assert design_text(load_design(tmp_path / "d.json")) == clean, name


@pytest.mark.parametrize(("order", "name"), [("<", "binary_little_endian"), (">", "binary_big_endian")])
def test_binary_ply_with_mixed_and_concave_polygons(order, name):
    body = b"".join(struct.pack(f"{order}3f", *vertex) for vertex in L_VERTICES)
    body += b"".join(struct.pack(f"{order}B{len(face)}i", len(face), *face) for face in L_FACES)
    assert is_the_l(parse_ply(L_HEADER.format(name).encode() + body).mesh)


def test_negative_obj_indices_count_back_from_where_they_stand():
    mesh = parse_obj("v 0 0 0\nv 1 0 0\nv 0 1 0\nf -3 -2 -1\nv 5 0 0\nv 6 0 0\nv 5 1 0\nf -3 -2 \\\n -1\n")
    assert mesh.faces.tolist() == [[0, 1, 2], [3, 4, 5]]


@pytest.mark.parametrize("name", MADE_MODELS + REAL_MODELS)
def test_models_read_as_described(name):
    path, facts = model(name)
    mesh = load_mesh(path)
    assert len(mesh.faces) == facts["faces"]
    assert np.ptp(mesh.corners, axis=(0, 1)) == pytest.approx(facts["extents"], abs=1e-5)


def test_the_made_models_carry_the_traps_of_real_ones():
    def read(name):
        mesh = load_mesh(model_file(name))
        return trimesh.Trimesh(mesh.vertices, mesh.faces)

    rabbit = read("rabbit.obj")
    assert (rabbit.is_watertight, rabbit.extents.max() < 0.16, len(rabbit.faces) > 65_000) == (False, True, True)
    assert model_file("rabbit.obj").read_text().count("v ") > len(np.unique(rabbit.faces)) + 1000, "unused vertices"
    assert [1 - read(name).euler_number / 2 for name in ("calf.obj", "lever.obj", "bracket.STL")] == [0, 1, 9], "genus"
    assert (read("two_bodies.stl").is_winding_consistent, read("two_bodies.stl").body_count) == (False, 2)
    assert np.unique(read("gearbox.ply").edges_sorted, axis=0, return_counts=True)[1].max() == 4


@pytest.mark.parametrize("suffix", [".obj", ".stl", ".ply", ".glb", ".gltf", ".xyz"])
def test_damaged_mesh_files_get_a_message(tmp_path, suffix):
    path = tmp_path / f"mesh{suffix}"
    with pytest.raises(FileError, match="no file"):
        load_mesh(path)
    cut = b"v 0 0 0\nv 1 0"
    if suffix not in (".obj", ".xyz"):
        save(p23_stamped(), path)
        cut = path.read_bytes()[:3000]
    for data in (b"", b"hello", bytes(range(256)), cut):
        path.write_bytes(data)
        with pytest.raises(FileError, match=path.name):
            load_mesh(path)


@given(st.integers(0, len(L_PLY)), st.integers(0, 12), st.text("0123456789-.e fv/\nxlist", max_size=8))
def test_a_mangled_obj_or_ply_gives_a_mesh_or_a_message(start, length, text):
    for parse, clean in ((parse_obj, L_OBJ), (lambda data: parse_ply(data.encode()).mesh, L_PLY)):
        with contextlib.suppress(CrystFDError):
            assert np.isfinite(parse(clean[:start] + text + clean[start + length :]).volume)


def test_a_failed_write_leaves_the_old_file_whole(tmp_path):
    def full_disk():
        yield b"new"
        raise OSError(28, "No space left on device")

    (tmp_path / "old.json").write_text("old")
    with pytest.raises(FileError, match="No space"):
        write_whole(tmp_path / "old.json", full_disk())
    assert [(path.name, path.read_text()) for path in tmp_path.iterdir()] == [("old.json", "old")]
