"""Mesh files as their specifications define them, and as other programs write them."""

import base64
import contextlib
import io
import json
import shutil
import struct
import subprocess
import tracemalloc
import warnings
import zipfile

import lib3mf
import numpy as np
import pytest
import trimesh
from hypothesis import given
from hypothesis import strategies as st
from PIL import Image
from support import DATA, p23_cell, unit_cube

from crystfd.core import (
    CrystFDWarning,
    FileError,
    Mesh,
    MeshError,
    assemble,
    export,
    fill,
    load_design,
    load_mesh,
    save,
)
from crystfd.core.cli import main
from crystfd.core.files.gltf_scene import parse_gltf
from crystfd.core.files.load_shape import load_shape
from crystfd.core.files.threemf_scene import parse_threemf
from crystfd.core.interlocking.frames import choose_frame

pytestmark = pytest.mark.filterwarnings("error::crystfd.core.CrystFDWarning")

AWKWARD = DATA / "awkward"
EXPECTED = json.loads((AWKWARD / "expected.json").read_text(encoding="utf-8"))

POINTS = np.array([(0, 0, 0), (1, 0, 0), (0, 2, 0), (0, 0, 3)], "<f4")
FACES = np.array([(0, 2, 1), (0, 1, 3), (0, 3, 2), (1, 2, 3)])
"""A tetrahedron of volume 1 and area 9."""


@pytest.fixture(autouse=True)
def in_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def written(name, data):
    with open(name, "wb") as stream:
        stream.write(data.encode() if isinstance(data, str) else data)
    return name


def bounds(mesh):
    return np.array([mesh.corners.min(axis=(0, 1)), mesh.corners.max(axis=(0, 1))])


def is_the_tetrahedron(mesh):
    return (len(mesh.faces), mesh.volume, mesh.areas.sum()) == pytest.approx((4, 1, 9))


def png(*rows):
    Image.fromarray(np.array(rows, np.uint8)).save(stream := io.BytesIO(), "PNG")
    return stream.getvalue()


def colour_at_corner(shape, triangle, corner):
    point = 0.9 * shape.mesh.corners[triangle, corner] + 0.1 * shape.mesh.corners[triangle].mean(axis=0)
    return shape.transferred_to(Mesh(point + 1e-6 * np.eye(3), [(0, 1, 2)])).colours[0, 0]


@pytest.mark.parametrize("name", [name for name, case in EXPECTED.items() if "triangles" in case["right"]])
def test_awkward_meshes(name):
    mesh, right = load_mesh(AWKWARD / name), EXPECTED[name]["right"]
    assert len(mesh.faces) == right["triangles"]
    assert (mesh.volume, mesh.areas.sum()) == pytest.approx((right["volume"], right["area"]), rel=1e-4)
    assert bounds(mesh) == pytest.approx(np.array(right["bounds"]), abs=1e-5)
    assert np.array_equal(load_shape(AWKWARD / name).mesh.corners, mesh.corners)


def test_a_drawing_or_a_picture_is_a_flat_mesh():
    written("a.svg", '<svg xmlns="http://www.w3.org/2000/svg" width="99" height="99"><path d="M9 9h40v20z"/></svg>')
    written("a.png", png(*np.pad(np.zeros((100, 150)), 50, constant_values=255)))
    assert [load_mesh(name).areas.sum() for name in ("a.svg", "a.png")] == pytest.approx([400, 15_000], rel=0.03)


class Gltf(dict):
    """The tetrahedron as a glTF tree, to be changed."""

    def __init__(self):
        super().__init__(asset={"version": "2.0"}, scene=0, scenes=[{"nodes": [0]}], nodes=[{"mesh": 0}])
        self.update(accessors=[], bufferViews=[], buffers=[])
        self.primitive = {"attributes": {"POSITION": self.add(POINTS)}, "indices": self.add(FACES.ravel(), "u1")}
        self["meshes"] = [{"primitives": [self.primitive]}]

    def view(self, data, **more):
        self["buffers"].append({"byteLength": len(data), "uri": "data:;base64," + base64.b64encode(data).decode()})
        self["bufferViews"].append({"buffer": len(self["buffers"]) - 1, "byteLength": len(data), **more})
        return len(self["bufferViews"]) - 1

    def add(self, values, kind="<f4", **more):
        array = np.array(values, kind).reshape(len(values), -1)
        self["accessors"].append(
            {
                "bufferView": self.view(array.tobytes()),
                "componentType": {"i1": 5120, "u1": 5121, "<i2": 5122, "<u2": 5123, "<f4": 5126}[kind],
                "count": len(array),
                "type": {1: "SCALAR", 16: "MAT4"}.get(array.shape[1], f"VEC{array.shape[1]}"),
                **more,
            }
        )
        return len(self["accessors"]) - 1

    def file(self, name="a.gltf"):
        return written(name, json.dumps(self))


def rigged():
    """Morphed to twice its height; then its apex is moved by two joints in equal shares, one from each set."""
    gltf = Gltf()
    sparse = {
        "count": 1,
        "indices": {"bufferView": gltf.view(b"\3"), "componentType": 5121},
        "values": {"bufferView": gltf.view(struct.pack("<3f", 0, 0, 6))},
    }
    gltf["accessors"].append({"componentType": 5126, "count": 4, "type": "VEC3", "sparse": sparse})
    gltf.primitive["targets"] = [{"POSITION": len(gltf["accessors"]) - 1}]
    gltf["meshes"][0]["weights"] = [1]
    gltf.primitive["attributes"] |= {
        "JOINTS_0": gltf.add([(0, 200, 0, 0)] * 4, "u1"),
        "WEIGHTS_0": gltf.add([(255, 0, 0, 0), (0, 0, 0, 0), (255, 0, 0, 0), (100, 0, 0, 0)], "u1", normalized=True),
        "JOINTS_1": gltf.add([(1, 0, 0, 0)] * 4, "<u2"),
        "WEIGHTS_1": gltf.add([(0, 0, 0, 0)] * 3 + [(100 / 255, 0, 0, 0)]),
    }
    unbind = np.eye(4)
    unbind[3, 2] = -1
    gltf["skins"] = [{"joints": [1, 2], "inverseBindMatrices": gltf.add([np.eye(4), unbind])}]
    gltf["nodes"] = [
        {"mesh": 0, "skin": 0, "weights": [0.5], "scale": [100, 100, 100]},
        {"scale": [-1, 1, 1], "children": [2]},
        {"translation": [0, 0, 5]},
    ]
    gltf["scenes"][0]["nodes"] = [0, 1]
    return gltf


def test_gltf_is_morphed_and_then_skinned_and_a_mirrored_rig_faces_outward():
    mesh = load_mesh(rigged().file())
    assert bounds(mesh) == pytest.approx(np.array([(-1, 0, 0), (0, 2, 8)]))
    assert mesh.volume == pytest.approx(8 / 3)
    baked = rigged()
    baked.primitive["indices"] = baked.add(FACES[:, ::-1].ravel(), "u1")
    baked["nodes"][0]["scale"], baked["nodes"][1]["scale"] = [-1, 1, 1], [1, 1, 1]
    assert load_mesh(baked.file()).volume == pytest.approx(8 / 3)


def test_gltf_instances_go_inside_their_nodes_and_those_inside_their_parents():
    gltf = Gltf()
    poses = {
        "ROTATION": gltf.add([(0, 0, 0, 127), (0, 0, -128, 0), (0, 0, 0, 127)], "i1", normalized=True),
        "SCALE": gltf.add([(1, 1, 1), (1, 1, -2), (0, 0, 0)]),
    }
    gltf["nodes"] = [
        {"children": [1, 2], "matrix": [0, 1, 0, 0, -1, 0, 0, 0, 0, 0, 1, 0, 10, 0, 0, 1]},
        {"mesh": 0, "translation": [5, 0, 0], "extensions": {"EXT_mesh_gpu_instancing": {"attributes": poses}}},
        {"mesh": 0, "extensions": {"KHR_node_visibility": {"visible": False}}},
        {"mesh": 0},
    ]
    mesh = load_mesh(gltf.file())
    assert (len(mesh.faces), mesh.volume) == pytest.approx((8, 3))
    assert bounds(mesh) == pytest.approx(np.array([(8, 4, -6), (12, 6, 3)]))


def test_gltf_strides_strips_and_primitives_without_indices():
    gltf = Gltf()
    interleaved = np.pad(POINTS, ((0, 0), (2, 1)), constant_values=9).tobytes()[:-4]
    gltf["accessors"][0] |= {"bufferView": gltf.view(b"skip" + interleaved, byteStride=24), "byteOffset": 8}
    gltf["bufferViews"][-1] |= {"byteOffset": 4, "byteLength": len(interleaved)}
    gltf.primitive |= {"mode": 5, "indices": gltf.add([0, 2, 1, 3, 3, 1, 1, 3, 0, 2], "<u2")}
    gltf["meshes"][0]["primitives"].append({"mode": 1, "attributes": {"POSITION": gltf.add(POINTS + 7)}})
    assert is_the_tetrahedron(load_mesh(gltf.file()))
    gltf["meshes"][0]["primitives"] = [{"attributes": {"POSITION": gltf.add(POINTS[FACES.ravel()])}}]
    assert is_the_tetrahedron(load_mesh(gltf.file()))


def test_gltf_shows_its_default_scene_or_else_all_that_it_has():
    gltf = Gltf()
    gltf.update(scene=1, scenes=[{"nodes": [0]}, {"nodes": [1]}], nodes=[{"mesh": 0, "scale": [2, 2, 2]}, {"mesh": 0}])
    with pytest.warns(CrystFDWarning, match="2 scenes"):
        assert is_the_tetrahedron(load_mesh(gltf.file()))
    del gltf["scene"], gltf["scenes"]
    assert load_mesh(gltf.file()).volume == pytest.approx(9)
    del gltf["nodes"]
    assert is_the_tetrahedron(load_mesh(gltf.file()))


def test_gltf_reads_buffers_under_its_folder_and_nowhere_else(tmp_path):
    (tmp_path / "model" / "data").mkdir(parents=True)
    outside = tmp_path / "outside.bin"
    for path in (outside, tmp_path / "model" / "data" / "é 50%.bin"):
        path.write_bytes(POINTS.tobytes())
    gltf = Gltf()
    for uri in ("data/%C3%A9%2050%25.bin", "./data/é 50%.bin", "data\\É 50%.BIN"):
        gltf["buffers"][0]["uri"] = uri
        assert is_the_tetrahedron(load_mesh(gltf.file("model/a.gltf"))), uri
    with contextlib.suppress(OSError):  # Windows lets few users make links.
        (tmp_path / "model" / "link.bin").symlink_to(outside)
    for uri in ("../outside.bin", "%2E%2E%2Foutside.bin", str(outside), outside.as_uri(), "link.bin", "a%00.bin"):
        gltf["buffers"][0]["uri"] = uri
        with pytest.raises(FileError, match="missing from its folder"):
            load_mesh(gltf.file("model/a.gltf"))


def test_gltf_textures_follow_their_own_uvs_transform_and_wrapping():
    gltf = Gltf()
    gltf.primitive["material"] = 0
    gltf.primitive["attributes"] |= {
        "TEXCOORD_0": gltf.add(np.zeros((4, 2))),
        "TEXCOORD_1": gltf.add([(0, 0), (255, 0), (0, 255), (0, 0)], "u1", normalized=True),
    }
    shown = {"index": 0, "texCoord": 1}
    gltf["materials"] = [{"pbrMetallicRoughness": {"baseColorTexture": shown, "baseColorFactor": [1, 0.5, 1, 1]}}]
    gltf.update(textures=[{"source": 0, "sampler": 0}], samplers=[{}], images=[{"uri": "my%20skin.png"}])
    gltf["nodes"][0]["scale"] = [-1, 1, 1]
    written("my skin.png", png([(255, 0, 0), (0, 255, 0)], [(0, 0, 255), (0, 0, 0)]))
    red, green, blue, black = (1, 0, 0), (0, 0.5, 0), (0, 0, 1), (0, 0, 0)
    for mapping, wrap, right in (
        ({}, 10497, [green, blue, red]),
        ({"offset": [1, 0]}, 33648, [red, black, green]),
        ({"offset": [-3, 0]}, 33071, [red, blue, red]),
        ({"rotation": np.pi / 2, "scale": [0.4, 1]}, 10497, [blue, black, blue]),
    ):
        shown["extensions"], gltf["samplers"][0]["wrapS"] = {"KHR_texture_transform": mapping}, wrap
        shape = load_shape(gltf.file())
        assert np.array([colour_at_corner(shape, 0, k) for k in range(3)]) == pytest.approx(np.array(right)), mapping
    written("my skin.png", b"KTX 20")
    with pytest.warns(CrystFDWarning, match="texture"):
        assert load_shape("a.gltf").uvs is not None
    gltf.primitive["material"] = 7
    with pytest.warns(CrystFDWarning, match="damaged"):
        assert is_the_tetrahedron(load_shape(gltf.file()).mesh)


def draco(gltf):
    gltf.primitive["extensions"] = {"KHR_draco_mesh_compression": {}}
    del gltf["accessors"][0]["bufferView"]


def meshopt(gltf):
    gltf["bufferViews"][0]["extensions"] = {"EXT_meshopt_compression": {}}
    del gltf["buffers"][0]["uri"]


def many_instances(gltf):
    gltf["accessors"].append({"componentType": 5126, "count": 10**9, "type": "VEC3"})
    gltf["nodes"][0]["extensions"] = {"EXT_mesh_gpu_instancing": {"attributes": {"TRANSLATION": 2}}}


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (draco, "Draco"),
        (meshopt, "meshopt"),
        (many_instances, "limit"),
        (lambda gltf: gltf.update(extensionsRequired=["KHR_materials_unlit", "ACME_nurbs"]), "ACME_nurbs"),
        (lambda gltf: gltf["asset"].update(version="1.0"), "glTF 1"),
        (lambda gltf: gltf["nodes"][0].update(children=[0]), "contains itself"),
        (lambda gltf: gltf["accessors"][0].update(count=10**12), "damaged"),
        (lambda gltf: gltf["accessors"][0].update(count=3), "not among"),
        (lambda gltf: gltf["accessors"][1].update(count=10**12), "limit"),
    ],
)
def test_gltf_that_cannot_be_read_is_refused_by_its_cause(change, words):
    change(gltf := Gltf())
    with pytest.raises(FileError, match=words):
        load_mesh(gltf.file())


@given(st.data(), st.sampled_from([None, -1, 0, 1, 2, 5, 10**30, 0.5, float("nan"), "x", [], [0], [[]], {}, True]))
def test_any_value_anywhere_in_a_gltf_gives_a_mesh_or_a_message(data, value):
    root = node = json.loads(json.dumps(rigged()))
    while True:
        key = data.draw(st.sampled_from(list(node) if isinstance(node, dict) else range(len(node))))
        if not (isinstance(node[key], list | dict) and node[key] and data.draw(st.integers(0, 5))):
            break
        node = node[key]
    node[key] = value
    with contextlib.suppress(MeshError), warnings.catch_warnings(action="ignore", category=CrystFDWarning):
        assert np.isfinite(parse_gltf(json.dumps(root).encode(), AWKWARD / "a.gltf", True).mesh.vertices).all()


def binary_stl(count, header=b"solid facet normal vertex endsolid"):
    return header.ljust(80) + struct.pack("<I", count) + trimesh.Trimesh(POINTS, FACES).export(file_type="stl")[84:]


@pytest.mark.parametrize("count", [0, 1, 3, 5, 4 << 24, 2**32 - 1])
@pytest.mark.parametrize("padding", [b"", b"\r\n"])
def test_stl_with_a_wrong_count_keeps_every_face(count, padding):
    with pytest.warns(CrystFDWarning, match="holds 4"):
        assert is_the_tetrahedron(load_mesh(written("a.stl", binary_stl(count) + padding)))


def test_what_follows_an_stls_triangles_is_no_triangle():
    assert is_the_tetrahedron(load_mesh(written("a.stl", binary_stl(4) + bytes(200))))
    for tail in (
        b"Written by a program that signs its files. " * 5,
        b"\xff" * 100,
        np.random.default_rng(1).bytes(500),
    ):
        with pytest.warns(CrystFDWarning, match="no triangles"):
            assert is_the_tetrahedron(load_mesh(written("a.stl", binary_stl(4) + tail)))


def test_stl_with_a_signalling_nan_gets_only_a_message():
    with pytest.raises(FileError, match="finite"):
        load_mesh(written("a.stl", binary_stl(4)[:-6] + b"\1\0\x80\x7f\0\0"))


def test_text_stl_as_programs_write_it():
    text = (AWKWARD / "solid-named-vertex.stl").read_text()
    for variant in (
        text.upper(),
        text.replace("\n", " "),
        text.replace("part", "outer loop endloop endfacet"),
        text.replace("endfacet\n", "endfacet\nendsolid a\nsolid b\n", 1),
        text.replace(" 2 ", " 2,0e+00 ").replace(" 3\n", " 0.3D+01\n"),
        text + "\n" * 2000,
    ):
        assert is_the_tetrahedron(load_mesh(written("a.stl", variant))), variant
    with pytest.warns(CrystFDWarning, match="cut short"):
        assert is_the_tetrahedron(load_mesh(written("a.stl", text[: text.index("endsolid")])))
    for damaged in (text[:300], text.replace("vertex 0 2 0", "vertex 0 2", 1), text.replace("0 2 0", "0 two 0")):
        with pytest.raises(FileError, match=r"truncated|damaged"):
            load_mesh(written("a.stl", damaged))


PLY = (AWKWARD / "extra-values.ply").read_text().replace(" 3 1 2 3\n", "\n")


def test_text_ply_is_read_by_line_or_as_a_stream():
    header, body = PLY.split("end_header\n")
    strips = (AWKWARD / "tristrips.ply").read_text()
    for variant in (
        f"{header}end_header\n" + body.replace("\n", " 255 0.5\n\n"),
        f"{header}end_header\n" + body.replace("\n", " "),
        f"{header}end_header\n" + body.replace(" ", "\n"),
        PLY.replace("face 4", "face 6") + "2 0 1\n0\n",
        PLY.replace("element vertex", "comment format binary_big_endian end_header\nelement vertex"),
        strips.replace("6 0 2 1 3 0 2", "12 0 2 1 -1 1 2 3 -1 1 3 0 2"),
    ):
        assert is_the_tetrahedron(load_mesh(written("a.ply", variant))), variant
    with pytest.warns(CrystFDWarning, match="holds 4"):
        assert is_the_tetrahedron(load_mesh(written("a.ply", PLY.replace("face 4", "face 2"))))
    for wrong in ("vertex 3", "vertex 5", "vertex 4000000000000", "vertex -4"):
        with pytest.raises(FileError, match="counts do not match"):
            load_mesh(written("a.ply", PLY.replace("vertex 4", wrong)))


def test_a_plys_face_colours_and_uvs_stay_on_polygons_of_mixed_size():
    points = np.array([(0, 0, 0), (1, 0, 0), (1, 1, 0), (0, 1, 0), (2, 0, 0)], ">f4")
    more = "property list uchar float texcoord\nproperty uchar red\nproperty uchar green\nproperty uchar blue\n"
    header = (
        PLY.split("end_header")[0].replace("ascii", "binary_big_endian").replace("x 4", "x 5").replace("e 4", "e 2")
    )
    data = f"{header}{more}end_header\n".encode() + points.tobytes()
    for face, rgb in (([0, 1, 2, 3], (255, 0, 0)), ([1, 4, 2], (0, 0, 255))):
        n = len(face)
        data += struct.pack(f">B{n}iB{2 * n}f3B", n, *face, 2 * n, *points[face, :2].ravel() / 4, *rgb)
    shape = load_shape(written("a.ply", data))
    assert shape.uvs == pytest.approx(shape.mesh.corners[..., :2] / 4)
    assert shape.colours[:, 0].tolist() == [[0, 0, 1] if x == 2 else [1, 0, 0] for x in shape.mesh.corners.max(1)[:, 0]]
    with pytest.raises(FileError, match="counts do not match"):
        load_mesh(written("a.ply", data.replace(b"face 2", b"face 2000000000")))


def test_obj_as_programs_write_it():
    text = (AWKWARD / "two-corner-face.obj").read_text()
    for variant in (
        text + "f 1\nf\nl 1 2 3\np 1\n",
        "# C:\\models\\\n" + text.replace("f 1 3 2", "f 1//1 \\ \n 3//1 2//1 # base"),
        text.replace("0 2 0", "0 2,0 0 1"),
        text[text.index("f") :] + text[: text.index("f")],
    ):
        assert is_the_tetrahedron(load_mesh(written("a.obj", variant))), variant
    with pytest.warns(CrystFDWarning, match="NURBS"):
        assert is_the_tetrahedron(load_mesh(written("a.obj", text + "cstype bspline\nsurf 0 1 0 1 1 2 3 4\nend\n")))


def test_an_objs_parts_keep_their_own_kinds_of_colour():
    written("a.mtl", "newmtl Material #1\nKd 1 0 0\nnewmtl Material #2\nKd 0.5\n")
    text = "mtllib a.mtl\n" + "v 0 0 0\nv 1 0 0\nv 0 1 0\n" + "v 0 0 1 0 1 0\nv 1 0 1 0 1 0\nv 0 1 1 0 1 0\n"
    text += "usemtl Material #1\nf 1 2\nf 1 2 3\nusemtl Material #2\nf 3 2 1\nf 4 5 6\n"
    assert load_shape(written("a.obj", text)).colours[:, 0].tolist() == [[1, 0, 0], [0.5, 0.5, 0.5], [0, 1, 0]]


SCHEMAS = "http://schemas.microsoft.com/3dmanufacturing"


def model_xml(resources, build="", attributes=""):
    return (
        f'<model xmlns="{SCHEMAS}/core/2015/02" xmlns:p="{SCHEMAS}/production/2015/06" '
        f'xmlns:m="{SCHEMAS}/material/2015/02" xmlns:b="{SCHEMAS}/beamlattice/2017/02" {attributes}>'
        f"<resources>{resources}</resources><build>{build}</build></model>"
    )


def object_xml(number, attributes="", first_triangle=""):
    vertices = "".join(f'<vertex x="{x}" y="{y}" z="{z}"/>' for x, y, z in POINTS)
    faces = "".join(f'<triangle v1="{a}" v2="{b}" v3="{c}"/>' for a, b, c in FACES)
    faces = faces.replace("/>", f" {first_triangle}/>", 1)
    mesh = f"<mesh><vertices>{vertices}</vertices><triangles>{faces}</triangles></mesh>"
    return f'<object id="{number}" {attributes}>{mesh}</object>'


def group_xml(number, *components):
    listed = "".join(f"<component {attributes}/>" for attributes in components)
    return f'<object id="{number}"><components>{listed}</components></object>'


def package(model, others=()):
    relation = (
        f'<Relationships><Relationship Target="/3D/My%20Model.model" Type="{SCHEMAS}/2013/01/3dmodel"/></Relationships>'
    )
    with zipfile.ZipFile(stream := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, data in {"_rels/.rels": relation, "3D/my model.model": model, **dict(others)}.items():
            archive.writestr(name, data)
    return stream.getvalue()


ITEM = '<item objectid="1"/>'


def test_3mf_from_lib3mf_has_its_units_components_and_colours():
    wrapper = lib3mf.get_wrapper()
    model = wrapper.CreateModel()
    model.SetUnit(lib3mf.ModelUnit.Inch)
    solid = model.AddMeshObject()
    solid.SetGeometry([lib3mf.Position(tuple(p)) for p in POINTS], [lib3mf.Triangle(tuple(f)) for f in FACES.tolist()])
    colours = model.AddColorGroup()
    red, blue = (colours.AddColor(wrapper.RGBAToColor(*rgb, 255)) for rgb in ((255, 0, 0), (0, 0, 255)))
    solid.SetObjectLevelProperty(colours.GetUniqueResourceID(), red)
    solid.SetTriangleProperties(0, lib3mf.TriangleProperties(colours.GetUniqueResourceID(), (red, red, blue)))
    pair = model.AddComponentsObject()
    pair.AddComponent(solid, wrapper.GetTranslationTransform(5, 0, 0))
    pair.AddComponent(solid, wrapper.GetScaleTransform(-1, 1, 1))
    model.AddBuildItem(pair, lib3mf.Transform(((0, 1, 0), (-1, 0, 0), (0, 0, 1), (0, 0, 1))))
    model.QueryWriter("3mf").WriteToFile("a.3mf")
    shape = load_shape("a.3mf")
    assert shape.mesh.volume == pytest.approx(2 * 25.4**3)
    assert bounds(shape.mesh) / 25.4 == pytest.approx(np.array([(-2, -1, 1), (0, 6, 4)]))
    is_blue = shape.colours[..., 2] > 0.5
    assert shape.mesh.corners[is_blue] / 25.4 == pytest.approx(np.array([(0, 6, 1), (0, -1, 1)]))
    assert (shape.colours[~is_blue] == (1, 0, 0)).all()


def test_3mf_in_bambu_studios_layout_is_read_without_its_modifiers():
    inner = 'p:path="/3D/Objects/object_1.model" objectid='
    root = model_xml(
        group_xml(1, f'{inner}"1" transform="1 0 0 0 1 0 0 0 1 4 0 0"', f'{inner}"2"'),
        '<item objectid="1" transform="2 0 0 0 2 0 0 0 2 128 128 0" printable="1"/>',
        'unit="millimeter" requiredextensions="p"',
    )
    settings = (
        '<config><object id="1"><part id="1" subtype="normal_part"/><part id="2" subtype="{}"/></object></config>'
    )
    parts = {"3D/Objects/object_1.model": model_xml(object_xml(1) + object_xml(2, 'type="other"') + object_xml(3))}
    parts["Metadata/model_settings.config"] = settings.format("modifier_part")
    assert bounds(load_mesh(written("a.3mf", package(root, parts)))).tolist() == [[136, 128, 0], [138, 132, 6]]
    parts["Metadata/model_settings.config"] = settings.format("negative_part")
    with pytest.warns(CrystFDWarning, match="negative parts"):
        assert load_mesh(written("a.3mf", package(root, parts))).volume == pytest.approx(8)


@pytest.mark.skipif(not shutil.which("prusa-slicer"), reason="PrusaSlicer is not installed")
def test_3mf_from_prusa_slicer_is_read_without_its_modifiers():
    save(Mesh(POINTS, FACES), "a.stl")
    command = "prusa-slicer --datadir settings --export-3mf --scale 10 -o a.3mf a.stl"
    subprocess.run(command.split(), check=True, capture_output=True)
    assert load_mesh("a.3mf").volume == pytest.approx(1000)
    with zipfile.ZipFile("a.3mf") as archive:
        parts = {name: archive.read(name) for name in archive.namelist()}
    blocker = b'<volume firstid="2" lastid="3"><metadata key="volume_type" value="SupportBlocker"/></volume></object>'
    settings = "Metadata/Slic3r_PE_model.config"
    parts[settings] = parts[settings].replace(b"</object>", blocker)
    assert len(load_mesh(written("b.3mf", package("", parts))).faces) == 2


def test_3mf_textures_and_base_materials():
    resources = (
        '<basematerials id="5"><base name="a" displaycolor="#000000"/><base name="b" displaycolor="#00FF00FF"/>'
        '</basematerials><m:texture2d id="6" path="/3D/Textures/a.png"/><m:texture2dgroup id="7" texid="6">'
        '<m:tex2coord u="0" v="0"/><m:tex2coord u="0" v="1"/></m:texture2dgroup>'
        '<m:multiproperties id="8" pids="5 7"><m:multi pindices="1"/><m:multi pindices="1 1"/></m:multiproperties>'
    ) + object_xml(1, 'pid="5" pindex="1"', 'pid="8" p1="0" p2="1" p3="0"')
    image = {"3D/Textures/a.png": png([(255, 0, 0)], [(0, 0, 255)])}
    shape = load_shape(written("a.3mf", package(model_xml(resources, ITEM), image)))
    found = [colour_at_corner(shape, *place) for place in ((0, 0), (0, 1), (1, 0))]
    assert np.array(found) == pytest.approx(np.array([(0, 0, 1), (1, 0, 0), (0, 1, 0)]))


def test_our_own_3mf_comes_back():
    cubes = assemble(unit_cube(), cells=(1, 2, 3))
    export(cubes, "a.3mf", size=10)
    assert np.ptp(bounds(load_mesh("a.3mf")), axis=0) == pytest.approx((10, 20, 30), abs=0.01)


DOUBLING = "".join(group_xml(k, *[f'objectid="{k + 1}"'] * 2) for k in range(1, 60))


@pytest.mark.parametrize(
    ("model", "words"),
    [
        (lambda: model_xml(DOUBLING + object_xml(60), ITEM), "limit"),
        (lambda: model_xml(DOUBLING + group_xml(60), ITEM), "limit"),
        (lambda: model_xml(object_xml(1) + " " * (20 << 20), ITEM), "unpacks to 20 MB"),
        (lambda: model_xml(group_xml(1, 'objectid="1"'), ITEM), "contains itself"),
        (lambda: model_xml(group_xml(1, 'p:path="/3D/gone.model" objectid="1"'), ITEM), "gone.model"),
        (lambda: model_xml(object_xml(1), ITEM, 'requiredextensions="b"'), "beamlattice"),
        (lambda: model_xml('<object id="1"><mesh><b:beamlattice/></mesh></object>', ITEM), "only beam lattices"),
        (lambda: '<!DOCTYPE model [<!ENTITY a "b">]>' + model_xml(object_xml(1), ITEM), "damaged"),
        (lambda: model_xml(object_xml(1)), "no faces"),
    ],
)
def test_3mf_that_cannot_be_read_is_refused_by_its_cause(model, words):
    with pytest.raises(FileError, match=words):
        load_mesh(written("a.3mf", package(model())))


@given(st.integers(0, 900), st.integers(0, 4), st.text('019-.e "/<', max_size=4), st.booleans())
def test_a_mangled_3mf_gives_a_mesh_or_a_message(start, length, text, in_archive):
    def mangled(data):
        return data[:start] + text.encode() + data[start + length :]

    model = model_xml(object_xml(2) + group_xml(1, 'objectid="2" transform="1 0 0 0 1 0 0 0 1 4 0 0"'), ITEM).encode()
    data = mangled(package(model)) if in_archive else package(mangled(model))
    with contextlib.suppress(MeshError):
        assert np.isfinite(parse_threemf(data, AWKWARD / "a.3mf", True).mesh.vertices).all()


def extents_in_blender(name):
    """Its importers take y for up in glTF and OBJ."""
    extents = np.ptp(bounds(load_mesh(name)), axis=0)
    return extents[[0, 2, 1]] if name.endswith((".glb", ".gltf", ".obj")) else extents


@pytest.mark.parametrize("suffix", [".stl", ".ply", ".obj", ".glb", ".gltf", ".3mf"])
def test_a_filled_gltf_model_stays_upright(suffix):
    filled = fill(unit_cube(), load_mesh(AWKWARD / "upright.glb"), 40)
    save(filled.only(np.arange(40) > 0), "filled.json")
    assert main(f"export filled.json --size 10 -o print{suffix}".split()) == 0
    assert extents_in_blender(f"print{suffix}").argsort().tolist() == [0, 1, 2]
    if suffix != ".3mf":
        save(filled, f"saved{suffix}")
        assert extents_in_blender(f"saved{suffix}").argsort().tolist() == [0, 1, 2]


def test_a_fill_lies_over_its_gltf_model_and_stands_on_its_base():
    save(unit_cube(), "cube.json")
    target = load_mesh(AWKWARD / "upright.glb")
    assert main(["fill", "cube.json", str(AWKWARD / "upright.glb"), "--count", "60", "--no-turn", "-o", "a.json"]) == 0
    filled = load_design("a.json").assembly
    assert filled.centres.mean(axis=0) == pytest.approx(target.centre, abs=0.1)
    assert np.ptp(filled.centres[list(choose_frame(filled, "ground")), 1]) < 1e-6
    save(filled, "a.stl")
    x, y, z = target.centre
    assert load_mesh("a.stl").centre == pytest.approx((x, -z, y), abs=0.1)


def test_assemble_keeps_z_unless_y_is_asked_for():
    save(unit_cube(), "cube.json")
    for flag, extents in (("", (1, 2, 3)), ("--y-up", (1, 3, 2))):
        assert main(f"assemble cube.json --cells 1 2 3 {flag} -o a.glb".split()) == 0
        assert np.ptp(bounds(mesh := load_mesh("a.glb")), axis=0) == pytest.approx(extents)
        assert mesh.volume == pytest.approx(6)
    assert main(["assemble", "cube.json", "--cells", "1", "2", "3", "--y-up", "-o", "a.json"]) == 2


@pytest.mark.parametrize("suffix", [".glb", ".ply", ".stl"])
def test_many_copies_are_written_a_batch_at_a_time(suffix, monkeypatch):
    monkeypatch.setattr("crystfd.core.files.instances._BATCH_ROWS", 2000)
    copies = assemble(p23_cell(), cells=(8, 8, 8))
    save(copies, f"a{suffix}")
    assert load_mesh(f"a{suffix}").volume == pytest.approx(512, rel=1e-5)
    tracemalloc.start()
    save(copies, f"a{suffix}")
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 300 * len(copies)
