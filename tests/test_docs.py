"""The docs' examples run, and the references name what exists."""

import importlib
import operator
import re
import shlex
from pathlib import Path

import pytest
from support import P23_SPOT, ROOT

import crystfd.core
from crystfd.core.cli import main
from crystfd.core.cli.arguments import build_parser


def page(name):
    return (ROOT / "docs" / name).read_text(encoding="utf-8")


def examples(name, language):
    found = re.findall(rf"```{language}\n(.*?)```", page(name), re.DOTALL)
    assert found
    return found


@pytest.fixture(autouse=True)
def scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_the_python_page():
    for code in examples("python.md", "python"):
        exec(code, {})
    assert [name for name in crystfd.core.__all__ if f"`{name}" not in page("python.md")] == []


def test_the_command_line_page():
    crystfd.core.save(crystfd.core.ball(P23_SPOT, 0.1), "ball.obj")
    crystfd.core.save(crystfd.core.ball((0, 0, 0), 1), "model.obj")
    for line in "".join(examples("command-line.md", "sh")).splitlines():
        assert main(shlex.split(line)[1:]) == 0, line
    commands = next(action.choices for action in build_parser()._actions if action.choices)
    flags = {flag for command in commands.values() for flag in re.findall(r"--[a-z-]+", command.format_help())}
    assert [flag for flag in flags - {"--help"} if f"`{flag}" not in page("command-line.md")] == []


def test_the_pictures_page():
    for line in "".join(examples("pictures.md", "sh")).splitlines():
        assert main(shlex.split(line)[1:]) == 0, line


def test_the_blender_page(bpy):
    for code in examples("blender.md", "python"):
        exec(code, {})
    assert len(crystfd.core.load_design("monkey.json").assembly) == 300
    assert [name for name in dir(bpy.ops.crystfd) if f"`{name}`" not in page("blender.md")] == []


def test_the_growing_page():
    """With shapes of our own, and few trials in place of the time."""
    for name in ("bunny.obj", "spot.glb"):
        crystfd.core.save(crystfd.core.ball((0, 0, 0), 1), name)
    crystfd.core.save(crystfd.core.ball((0, 0, 1), 0.5), "head.obj")
    Path("lizard.svg").write_text('<svg><path d="M0 0L9 2L7 8L3 5L1 9z"/></svg>')
    for line in "".join(examples("growing.md", "sh")).splitlines():
        assert main([*shlex.split(line)[1:], "--trials", "1", "--vertices", "300"]) == 0, line


def test_the_paper_page_points_at_code_that_exists():
    places = re.findall(r"`([a-z_/]+)\.py`(?:: `([\w.]+)`)?", page("paper.md"))
    assert len(places) > 20
    for path, name in places:
        operator.attrgetter(name or "__name__")(importlib.import_module(f"crystfd.core.{path.replace('/', '.')}"))
    for code in examples("paper.md", "python"):
        exec(code, {})


def test_the_buttons_that_the_tutorial_names_exist():
    source = "".join(path.read_text(encoding="utf-8") for path in (ROOT / "crystfd_addon").rglob("*.py"))
    named = {word for bold in re.findall(r"\*\*(.+?)\*\*", page("tutorial.md")) for word in bold.split(" > ")}
    assert len(named) > 15
    assert [word for word in named if f'{word}"' not in source] == []


def test_links_lead_somewhere():
    for path in [*ROOT.glob("*.md"), *(ROOT / "docs").glob("*.md")]:
        for target in re.findall(r"\]\(([^)#]+)", path.read_text(encoding="utf-8")):
            assert (path.parent / target).exists(), (path, target)
