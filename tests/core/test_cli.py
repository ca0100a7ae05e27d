import json
import subprocess
import sys

import numpy as np
import pytest
from support import P23_SPOT, second_opinion

from crystfd.core import ball, load_design, load_mesh
from crystfd.core.cli import main
from crystfd.core.files.obj import obj_chunks
from crystfd.core.progress import silent


@pytest.fixture
def crystfd(tmp_path, monkeypatch, capsys):
    """Runs a command line in a scratch folder that holds ball.obj; gives its status and JSON summary or message."""
    monkeypatch.chdir(tmp_path)
    (tmp_path / "ball.obj").write_bytes(b"".join(obj_chunks(ball(P23_SPOT, 0.1), np.eye(4)[None], silent)))

    def run(line):
        status = main([*line.split(), "--json"])
        printed = capsys.readouterr()
        assert ("error" in json.loads(printed.out)) == ("crystfd: " in printed.err) == (status == 2)
        return status, json.loads(printed.out)

    return run


def test_the_papers_job(crystfd):
    status, summary = crystfd("cell P23 --point 1/4 1/8 1/4 --lattice 1 1 1 90 90 90 -o cell.json")
    assert (status, summary["faces"], summary["edges"], summary["vertices"]) == (0, 7, 13, 8)
    assert crystfd("deform cell.json --by ball.obj -o block.json")[1]["stamps"] == ["ball"]
    assert crystfd("check block.json")[1]["tiles"] is True
    assert crystfd("assemble block.json --cells 1 2 1 -o box.stl")[1]["copies"] == 24
    assert load_mesh("box.stl").volume == pytest.approx(2, rel=1e-5)
    assert crystfd("assemble block.json --elements -x,-y,z;x,y,z -o two.glb")[1]["copies"] == 2
    assert crystfd("fill block.json ball.obj --count 1323 -o fill.json")[1]["iou"] > 0.8
    assert len(load_design("fill.json").assembly) == 1323
    assert not second_opinion(load_design("fill.json"))


def test_negative_coordinates_and_spaced_symbols(crystfd):
    summary = crystfd("cell P -4 3 n --point -1/5 -.1 -3e-2 -o c.json")[1]
    assert (summary["number"], summary["point"]) == (218, ["-1/5", "-1/10", "-3/100"])


def test_groups(crystfd):
    assert [row["symbol"] for row in crystfd("groups 4132")[1]["groups"]] == ["F4132", "P4132", "I4132"]


def test_a_block_that_does_not_tile_is_a_no(crystfd, tmp_path):
    crystfd("cell 1 -o cell.json")
    data = json.loads((tmp_path / "cell.json").read_text())
    data["block"]["vertices"] = [[2 * x, y / 2, z] for x, y, z in data["block"]["vertices"]]
    (tmp_path / "cell.json").write_text(json.dumps(data))
    status, summary = crystfd("check cell.json")
    assert (status, summary["faults"][0]["kind"]) == (1, "unpaired")
    assert crystfd("assemble cell.json --shells 1 -o out.json")[0] == 2


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("cell P32x -o old.json", "Did you mean"),
        ("cell P23 --point 0 0 0 -o old.json", "special position"),
        ("cell P23 --lattice 1 2 3 90 90 90 -o old.json", "a = b = c"),
        ("cell P23 -o old.txt", "format"),
        ("cell P23 -o nowhere/old.json", "no folder"),
        ("deform old.json --by ball.obj -o old.json", "misses"),
        ("deform ball.obj --by ball.obj -o old.json", "not a design"),
        ("fill old.json gone.stl --count 5 -o old.json", "no file"),
        ("fill old.json ball.obj --count -5 -o old.json", "whole number"),
        ("groups zzz", "no group"),
    ],
)
def test_bad_input_is_status_2_and_harms_nothing(crystfd, tmp_path, line, words):
    crystfd("cell P1 --point 0 0 0 --lattice 4 4 4 90 90 90 -o old.json")
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    status, summary = crystfd(line)
    assert status == 2
    assert words in summary["error"]
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before


@pytest.mark.skipif(sys.platform == "win32", reason="needs a pseudo-terminal")
def test_a_terminal_gets_a_progress_bar(crystfd, tmp_path):
    import os
    import pty

    crystfd("cell P23 -o cell.json")
    reader, writer = pty.openpty()
    command = [
        sys.executable,
        "-m",
        "crystfd.core.cli",
        *["fill", "cell.json", "ball.obj", "--count", "500", "-o", "f.json"],
    ]
    with subprocess.Popen(command, stderr=writer, stdout=subprocess.PIPE, env=os.environ | {"TERM": "xterm"}) as job:
        shown = b""
        while b"%" not in shown:
            shown += os.read(reader, 4096)
        assert b"500 copies" in job.stdout.read()
    assert job.returncode == 0
