"""The docs' examples run, and the references name what exists."""

import re
import shlex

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


def test_the_blender_page(bpy):
    for code in examples("blender.md", "python"):
        exec(code, {})
    assert len(crystfd.core.load_design("monkey.json").assembly) == 300
    assert [name for name in dir(bpy.ops.crystfd) if f"`{name}`" not in page("blender.md")] == []


def test_links_lead_somewhere():
    for path in [ROOT / "README.md", *(ROOT / "docs").glob("*.md")]:
        for target in re.findall(r"\]\(([^)#]+)", path.read_text(encoding="utf-8")):
            assert (path.parent / target).exists(), (path, target)
