"""The layout's rules, the wheel and run.py."""

import ast
import graphlib
import importlib.util
import inspect
import os
import shutil
import subprocess
import sys
import tomllib
import zipfile
from pathlib import Path

import pytest
from support import ROOT

from crystfd import core
from crystfd.core import addon

LAYERS = ["meshes", "groups", "cells", "blocks", "assemblies", "interlocking", "files", "growing", "addon", "cli"]
ADD_ON_LAYERS = [
    *("blender", "state", "blocks", "assemblies", "presets", "growing", "editing", "live", "properties", "overlay"),
    *("operators", "panels", "__init__"),
]


def imports(path):
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from ((0, alias.name.split(".")[0]) for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            for name in [node.module] if node.module else [alias.name for alias in node.names]:
                yield node.level, name.split(".")[0]


def test_core_imports_run_one_way_and_never_reach_blender():
    for path in (ROOT / "core").rglob("*.py"):
        parts = path.relative_to(ROOT / "core").parts
        for level, name in imports(path):
            assert name not in ("bpy", "mathutils", "bmesh", "scipy", "crystfd", "crystfd_addon"), path
            if level == len(parts) and name in LAYERS and parts[0] != "__init__.py":
                assert LAYERS.index(name) < LAYERS.index(parts[0]), (path, name)


def test_no_imports_run_in_a_circle_and_the_add_on_is_in_layers():
    graph = {}
    for path in [*(ROOT / "core").rglob("*.py"), *(ROOT / "crystfd_addon").rglob("*.py")]:
        graph[path] = set()
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.ImportFrom) and node.level:
                base = path.parents[node.level - 1].joinpath(*(node.module or "").split("."))
                for name in node.names:
                    options = [base / f"{name.name}.py", base / name.name / "__init__.py", base.with_suffix(".py")]
                    graph[path].add(next(filter(Path.exists, options), base / "__init__.py"))
    assert sum(map(len, graph.values())) > 1000
    graphlib.TopologicalSorter(graph).prepare()

    def layer(path):
        parts = path.relative_to(ROOT).parts
        return ADD_ON_LAYERS.index(parts[1].removesuffix(".py")) if parts[0] == "crystfd_addon" else -1

    assert [(path, other) for path in graph for other in graph[path] if layer(other) > layer(path)] == []


def add_on_modules():
    paths = sorted((ROOT / "crystfd_addon").rglob("*.py"))
    return {path.relative_to(ROOT).as_posix(): ast.parse(path.read_text(encoding="utf-8")) for path in paths}


def imported_names(tree):
    """Each in full, without the dots of a relative import."""
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            yield from (f"{node.module or ''}.{alias.name}".lstrip(".") for alias in node.names)


def test_the_add_on_imports_only_core_s_public_names_and_exactly_the_declared_set():
    imported = {name for tree in add_on_modules().values() for name in imported_names(tree)}
    from_core = {name for name in imported if name.split(".")[0] in ("core", "crystfd")}
    assert from_core - {f"core.{name}" for name in core.__all__} == {f"core.addon.{name}" for name in addon.__all__}
    assert len(set(addon.__all__)) == len(addon.__all__)
    assert not set(addon.__all__) & set(core.__all__)
    assert not [name for name in addon.__all__ if inspect.ismodule(getattr(addon, name))]


def test_the_library_does_not_load_what_only_the_add_on_needs():
    script = "import sys, crystfd.core; sys.exit('crystfd.core.addon' in sys.modules)"
    subprocess.run([sys.executable, "-c", script], check=True)


def test_the_add_on_uses_none_of_blender_s_geometry_modules():
    for path, tree in add_on_modules().items():
        attributes = (ast.unparse(node) for node in ast.walk(tree) if isinstance(node, ast.Attribute))
        for name in (*imported_names(tree), *attributes):
            assert not name.startswith(("mathutils.bvhtree", "mathutils.kdtree", "mathutils.geometry")), path


def module_state(tree):
    """The module's own variables that its functions rebind or change in place."""
    assignments = [node for node in tree.body if isinstance(node, ast.Assign | ast.AnnAssign)]
    targets = (target for node in assignments for target in getattr(node, "targets", None) or [node.target])
    own = {target.id for target in targets if isinstance(target, ast.Name)}
    mutators = {"add", "append", "clear", "discard", "extend", "insert", "pop", "remove", "setdefault", "update"}
    for node in ast.walk(tree):
        if isinstance(node, ast.Global):
            yield from node.names
        elif isinstance(node, ast.Subscript | ast.Attribute) and getattr(node.value, "id", None) in own:
            is_written = not isinstance(node.ctx, ast.Load) or getattr(node, "attr", None) in mutators
            yield from [node.value.id] * is_written


def test_the_add_on_s_state_has_one_owner():
    sample = "a = {}\nb: list = []\nc = d = 0\ndef f():\n global c\n a[1] = d\n b.append(a.get(1))"
    assert sorted(module_state(ast.parse(sample))) == ["a", "b", "c"]
    assert [(path, name) for path, tree in add_on_modules().items() for name in module_state(tree)] == []


def test_the_add_on_starts_no_thread_and_sets_no_preference():
    for path, tree in add_on_modules().items():
        assert not {name for _, name in imports(ROOT / path)} & {"threading", "concurrent", "multiprocessing"}, path
        written = (
            node for node in ast.walk(tree) if isinstance(node, ast.Attribute) and isinstance(node.ctx, ast.Store)
        )
        assert not [node.attr for node in written if "preferences" in ast.unparse(node)], path


def test_the_manifest_and_the_package_have_one_version():
    manifest, project = (tomllib.loads((ROOT / n).read_text()) for n in ("blender_manifest.toml", "pyproject.toml"))
    assert manifest["version"] == project["project"]["version"]


def test_the_wheel_is_whole_and_runs_outside_the_checkout_without_bpy(tmp_path):
    source = tmp_path / "source"
    shutil.copytree(ROOT, source, ignore=shutil.ignore_patterns(".*", "build", "dist", "out", "*.egg-info"))
    subprocess.run([sys.executable, "-m", "pip", "wheel", "-q", "--no-deps", "-w", tmp_path, source], check=True)
    with zipfile.ZipFile(next(tmp_path.glob("*.whl"))) as wheel:
        wheel.extractall(tmp_path / "site")
        expected = {
            p
            for name in ("core", "crystfd_addon")
            for p in (ROOT / name).rglob("*")
            if p.suffix in (".py", ".json", ".jpg")
        }
        assert {f"crystfd/{path.relative_to(ROOT).as_posix()}" for path in expected} <= set(wheel.namelist())
    script = (
        "import sys; sys.modules.update(bpy=None, scipy=None, trimesh=None);"
        "import crystfd.core.cli as cli; print(cli.__file__);"
        "sys.exit(cli.main('cell P23 -o c.json'.split()) or cli.main('assemble c.json --shells 1 -o a.glb'.split()))"
    )
    environment = os.environ | {"PYTHONPATH": str(tmp_path / "site")}
    printed = subprocess.check_output([sys.executable, "-c", script], cwd=tmp_path, env=environment, text=True)
    assert printed.startswith(str(tmp_path / "site"))
    assert (tmp_path / "a.glb").exists()


@pytest.fixture
def run_py():
    spec = importlib.util.spec_from_file_location("run", ROOT / "run.py")
    module = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    return module


def test_a_missing_system_library_comes_with_its_command(run_py):
    advice = run_py.bpy_advice("ImportError: libXi.so.6: cannot open shared object file: No such file or directory")
    assert "libXi.so.6" in advice
    assert "apt-get install" in advice


def test_an_unsuitable_python_is_told_which_to_install(run_py):
    run_py.BPY = {"3.99": "bpy"}
    with pytest.raises(SystemExit, match=r"needs Python 3\.99"):
        run_py.suitable_python()
