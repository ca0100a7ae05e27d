import importlib.util
import json
import os
import re
import subprocess
import sys
import threading
import tomllib
import zipfile
from pathlib import Path

import numpy
import pytest
from scene import add_ball, add_p23, select
from support import ROOT, only_if_thorough

MODULE = "bl_ext.user_default.crystfd"
NEED_NO_BLOCK = {
    "stage",
    "stop",
    "select_assembly",
    "add_block",
    "add_from_file",
    "add_preset",
    "load_design",
    "open_drawing",
}
NEED_A_MESH = {"use_mesh", "grow", "paint_importance"}
PYTHON = "{}.{}".format(*sys.version_info)
STAMP = ("bpy.ops.crystfd.add_block(group='T^1')", "bpy.ops.crystfd.add_ball()")

_spec = importlib.util.spec_from_file_location("build", ROOT / "build.py")
build = importlib.util.module_from_spec(_spec)
_spec.loader.exec_module(build)


def operators(bpy):
    return {name: getattr(bpy.ops.crystfd, name) for name in dir(bpy.ops.crystfd)}


@pytest.mark.parametrize("platform", ["linux-x64", "windows-x64", "macos-arm64", "macos-x64"])
def test_blenders_validator_accepts_the_zips(bpy, tmp_path, platform):
    import bl_pkg

    command = [sys.executable, ROOT / "build.py", "--platform", platform, "--output", tmp_path]
    extension_zip = subprocess.check_output(command, text=True).splitlines()[-1]
    with zipfile.ZipFile(extension_zip) as archive:
        wheels = [name for name in archive.namelist() if name.endswith(".whl") and "none-any" not in name]
    assert len(wheels) >= 3
    assert all(
        {"linux": "manylinux", "windows": "win_amd64", "macos": "macosx"}[platform.split("-")[0]] in w for w in wheels
    )
    tool = Path(bl_pkg.__file__).parent / "cli" / "blender_ext.py"
    assert "Success" in subprocess.check_output([sys.executable, tool, "validate", extension_zip], text=True)

    # Blender 4.2.0 takes the highest version of each, whatever its Python.
    parts = [Path(wheel).name.split("-") for wheel in wheels]
    ranked = sorted(parts, key=lambda part: ([*map(int, part[1].split("."))], part[2]))
    assert {part[0]: part[2] for part in ranked} == {
        part[0]: "cp310" if part[3] == "abi3" else "cp311" for part in parts
    }


def test_the_manifest_credits_every_library_in_the_zip(extension_zip):
    with zipfile.ZipFile(extension_zip) as archive:
        manifest = tomllib.loads(archive.read("blender_manifest.toml").decode())
    libraries = {Path(wheel).name.split("-")[0] for wheel in manifest["wheels"]}
    assert set(re.findall(r"\((\w+), ", " ".join(manifest["copyright"]))) == libraries


def test_operators_have_tooltips_and_those_that_change_the_scene_have_undo(bpy):
    assert len(operators(bpy)) > 10
    for name, operator in operators(bpy).items():
        rna = operator.get_rna_type()
        assert len(rna.description) > 20, name
        assert "\n" not in rna.description, name
        assert all(p.description for p in rna.properties if not p.is_hidden and p.identifier != "rna_type"), name
        changes_nothing = name in ("check", "save_design", "export", "stop", "pick_copies", "resize_pull")
        assert changes_nothing or "UNDO" in operator.bl_options, name


def test_greyed_out_operators_say_why(bpy):
    for selected in (None, add_ball(bpy)):
        select(bpy, selected)
        for name, operator in operators(bpy).items():
            assert operator.poll() == (name in NEED_NO_BLOCK or (name in NEED_A_MESH and bool(selected))), name
            if name not in (*NEED_NO_BLOCK, *NEED_A_MESH, "pick_copies", "pick_grown", "keep_grown", "show_figure"):
                with pytest.raises(RuntimeError, match="Select a CrystFD block"):
                    operator()
    block = add_p23(bpy)
    bpy.ops.object.camera_add()
    select(bpy, block, bpy.context.object)
    for operator in (bpy.ops.crystfd.deform_by, bpy.ops.crystfd.fill):
        with pytest.raises(RuntimeError, match="Shift-click the block"):
            operator()
    bpy.ops.object.mode_set(mode="EDIT")
    with pytest.raises(RuntimeError, match="Object Mode"):
        bpy.ops.crystfd.add_ball()


def hooks(bpy):
    """All that the add-on hangs on to Blender."""
    lists = [getattr(bpy.app.handlers, name) for name in dir(bpy.app.handlers)]
    lists += [menu.draw._draw_funcs for menu in (bpy.types.VIEW3D_MT_mesh_add, bpy.types.TOPBAR_MT_file_export)]
    functions = [f.__name__ for own in lists if isinstance(own, list) for f in own if MODULE in f.__module__]
    owners = [owner for owner in (bpy.types.Scene, bpy.types.Object, bpy.types.Mesh) if hasattr(owner, "crystfd")]
    previews = sys.modules["bpy.utils.previews"]._uuid_open
    return (
        functions,
        owners,
        dir(bpy.ops.crystfd),
        [n for n in dir(bpy.types) if n.startswith("CRYSTFD")],
        len(previews),
    )


def test_disabling_and_reloading_leave_nothing_behind(bpy):
    bpy.ops.crystfd.add_preset(preset="KNOBBED")
    enabled, threads, path = hooks(bpy), threading.active_count(), list(sys.path)
    assert all(enabled)
    for reload in (False, True):
        bpy.ops.preferences.addon_disable(module=MODULE)
        try:
            assert not any(hooks(bpy))
            for name in [name for name in sys.modules if reload and name.startswith(MODULE)]:
                del sys.modules[name]
        finally:
            bpy.ops.preferences.addon_enable(module=MODULE)
        assert bpy.ops.crystfd.check() == {"FINISHED"}
        assert bpy.context.scene.crystfd.preset
        assert (hooks(bpy), threading.active_count(), sys.path) == (enabled, threads, path)


@pytest.fixture
def bare(blender, tmp_path):
    """Runs a Python that sees bpy and what Blender itself ships, and none of this environment's other packages."""
    site, own = Path(numpy.__file__).parents[1], tmp_path / "site"
    own.mkdir()
    shipped = [
        "bpy",
        "numpy",
        "numpy.libs",
        "requests",
        "urllib3",
        "idna",
        "certifi",
        "charset_normalizer",
        "zstandard",
    ]
    shipped += ["cattrs", "cattr", "attr", "attrs", "typing_extensions.py"] if blender.app.version >= (5, 0) else []
    for name in shipped:
        if (site / name).exists():
            (own / name).symlink_to(site / name)
    (tmp_path / "profile").mkdir()
    environment = os.environ | {
        "PYTHONPATH": os.pathsep.join(map(str, (own, ROOT / "examples", ROOT / "tools"))),
        "BLENDER_USER_RESOURCES": str(tmp_path / "profile"),
    }

    def run(*arguments):
        command = [sys.executable, "-S", *arguments]
        return subprocess.check_output(command, env=environment, cwd=tmp_path, text=True, timeout=900)

    return run


def test_the_main_job_with_only_the_zip_breaks_no_rule_and_uses_nothing_deprecated(bare, extension_zip):
    assert "The main job is done" in bare(ROOT / "tools" / "main_job.py", extension_zip, "--short")


def wheels_for_this_python(*requirements):
    return build.fetch_wheels(build.this_platform(), PYTHON, requirements)


def other_extension(folder, code, *requirements):
    """Its `works` runs the code, as does enabling it."""
    wheels = wheels_for_this_python(*requirements)
    manifest = tomllib.loads((ROOT / "blender_manifest.toml").read_text()) | {"id": "other", "name": "Gear Maker"}
    manifest["wheels"] = [f"./wheels/{wheel.name}" for wheel in wheels]
    del manifest["permissions"]
    with zipfile.ZipFile(folder / "other.zip", "w") as archive:
        archive.writestr("blender_manifest.toml", "".join(f"{k} = {json.dumps(v)}\n" for k, v in manifest.items()))
        archive.writestr("__init__.py", f"def works(): {code}\nregister = works\ndef unregister(): pass\n")
        for wheel in wheels:
            archive.write(wheel, f"wheels/{wheel.name}")
    return folder / "other.zip"


def in_a_session(bare, *lines):
    """Of a Blender that keeps its extensions' files from one to the next."""
    start = "import bpy, sys; from pathlib import Path; from main_job import *; OTHER = 'bl_ext.user_default.other'"
    return bare("-c", "\n".join([start, *lines]))


ENABLE = [f"bpy.ops.preferences.addon_enable(module={name})" for name in ("MODULE", "OTHER")]
START_WITH_BOTH = ["for name in MODULE, OTHER: bpy.context.preferences.addons.new().module = name", *ENABLE]
"""As saved preferences would; reading them crashes bpy 4.2."""

ONLY_IN_3 = (
    "import manifold3d as m; m.FillRule; m.Manifold.compose([m.Manifold.sphere(1, circular_segments=8)]).status()"
)
OLD_SPGLIB = "spglib==2.0.2" if PYTHON == "3.11" else "spglib==2.6.0"


@pytest.mark.parametrize(
    ("code", "requirements"),
    [
        (
            f"{ONLY_IN_3}; import gemmi, spglib, typing_extensions",
            ("manifold3d==3.4.0", "gemmi==0.7.0", OLD_SPGLIB, "typing_extensions==4.12.2"),
        ),
        ("import manifold3d; manifold3d.ManifoldError", ("manifold3d==4.0.0",)),
    ],
    ids=["older", "newer"],
)
def test_beside_an_extension_with_other_versions_both_work(bare, extension_zip, tmp_path, code, requirements):
    other = other_extension(tmp_path, code, *requirements)
    installs = [f"install(bpy, {str(path)!r})" for path in (other, extension_zip)]
    in_a_session(bare, *installs, "work(bpy, Path.cwd(), grows=False)", "sys.modules[OTHER].works()")
    assert "tiles" in in_a_session(bare, *START_WITH_BOTH, "sys.modules[OTHER].works()", *STAMP)


def test_too_old_a_library_names_its_extension_and_a_way_out_that_works(bare, extension_zip, tmp_path):
    other = other_extension(tmp_path, ONLY_IN_3, "manifold3d==3.3.2")
    printed = in_a_session(
        bare,
        f"install(bpy, {str(other)!r})",
        f"try: install(bpy, {str(extension_zip)!r})",
        "except RuntimeError as error: print('Told:', error)",
        "sys.modules[OTHER].works()",
        "bpy.ops.preferences.addon_disable(module=OTHER)",
    )
    assert re.search(r'Told: .*needs manifold3d 3\.4 or later.* Disable "Gear Maker", restart Blender', printed)
    assert "tiles" in in_a_session(bare, *ENABLE, "sys.modules[OTHER].works()", *STAMP)


@only_if_thorough
def test_stamps_and_exports_with_the_zips_own_manifold3d(tmp_path):
    """The library's tests otherwise see only the newest."""
    (wheel,) = [wheel for wheel in wheels_for_this_python(*build.WHEELS[PYTHON]) if "manifold3d" in wheel.name]
    with zipfile.ZipFile(wheel) as archive:
        archive.extractall(tmp_path)
    environment = {name: value for name, value in os.environ.items() if name != "CRYSTFD_THOROUGH"}
    environment["PYTHONPATH"] = os.pathsep.join(filter(None, [str(tmp_path), os.environ.get("PYTHONPATH")]))
    tests = ["tests/core/test_stamps.py", "tests/core/test_export.py"]
    command = [sys.executable, "-m", "pytest", "-q", "-p", "no:cacheprovider", f"--basetemp={tmp_path / 't'}", *tests]
    subprocess.run(command, env=environment, cwd=ROOT, check=True)


def test_the_demo_in_a_blender_that_has_only_the_zip(blender, bare, extension_zip, tmp_path):
    script = (
        "import runpy, sys; demo = runpy.run_path(sys.argv[1]); from pathlib import Path;"
        "demo['main'](Path(sys.argv[2]), Path(sys.argv[3]), percentage=15)"
    )
    printed = bare("-c", script, ROOT / "examples" / "demo.py", extension_zip, tmp_path)
    assert "1,323 linked copies" in printed
    assert "Sample " not in printed
    blender.ops.wm.open_mainfile(filepath=str(tmp_path / "demo.blend"))
    rightmost = max(obj.matrix_world.translation.x for obj in blender.data.objects if obj.crystfd.is_copy)
    block = blender.data.objects["Block P23"]
    assert min((block.matrix_world @ vertex.co).x for vertex in block.data.vertices) > rightmost, "beside the fill"
    pixels = numpy.array(blender.data.images.load(str(tmp_path / "demo.png")).pixels).reshape(-1, 4)[:, :3]
    assert 0.4 < pixels.mean() < 0.9, "well lit"
    assert (numpy.ptp(pixels, axis=1) > 0.2).mean() > 0.1, "the coloured copies fill part of the picture"
