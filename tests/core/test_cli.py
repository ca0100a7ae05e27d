import json
import subprocess
import sys

import numpy as np
import pytest
from support import P23_SPOT, second_opinion

from crystfd.core import assemble, ball, load_design, load_mesh
from crystfd.core.cli import main
from crystfd.core.cli.arguments import build_parser, parse_arguments
from crystfd.core.cli.parser import Typed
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
        ("deform old.json --by ball.obj --scale 2 -o old.json", "for --waves"),
        ("deform old.json --waves 0.1 --carve -o old.json", "for a stamp"),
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


def test_other_groups_and_methods(crystfd):
    assert crystfd("cell p4g --thickness 1/5 --lattice 2 2 90 --point .1 .3 -o slab.json")[1]["dimension"] == 2
    assert load_design("slab.json").block.volume == pytest.approx(0.1)
    assert crystfd("assemble slab.json --translation-cell -o t.obj")[1]["copies"] == 8
    assert crystfd("cell 12 --dimension 2 -o slab.json")[1]["group"] == "p4g"
    assert crystfd("groups -x,y+1/2,-z+1/7")[1]["number"] == 4
    assert len(crystfd("groups --system plane --deformable")[1]["groups"]) == 13
    summary = crystfd("cell P23 --point 9/4 17/8 9/4 --method words --pairings -o c.json")[1]
    assert (summary["word_length"], summary["word_bound"], len(summary["words"])) == (11, 13, 7)
    assert crystfd("cell I4132 --point 1/8 1/8 1/8 --allow-special -o laves.json")[1]["stabiliser"] == 6
    assert crystfd("check laves.json")[0] == 1


def test_four_dimensions(crystfd):
    assert crystfd("cell -y,x,z,w+1/4 --point .1 .2 .3 .4 -o four.json")[1]["dimension"] == 4
    assert crystfd("check four.json")[0] == 0
    assert crystfd("slice four.json --offset -1/3 --pieces 50 -o s.ply")[1]["pieces"] > 25
    assert "slice" in crystfd("cell x,y,z,w -o four.obj")[1]["error"]


def test_waves_smoothing_carving_and_flat_tiles(crystfd):
    crystfd("cell P23 --point 1/4 1/8 1/4 -o cell.json")
    assert crystfd("deform cell.json --by ball.obj --carve --trim -o a.json")[0] == 0
    assert crystfd("deform a.json --waves 0.05 --seed 3 --vertices 500 -o b.json")[1]["stamps"] == ["ball"]
    assert crystfd("deform b.json --smooth 2 -o c.json")[0] == crystfd("check c.json")[0] == 0
    assert load_design("c.json").block.stamps[0].carve
    crystfd("cell p4m -o stiff.json")
    assert "Try p4" in crystfd("deform stiff.json --waves 0.2 -o x.json")[1]["error"]
    assert crystfd("assemble stiff.json --shells 1 --flat -o flat.obj")[0] == 0
    assert load_mesh("flat.obj").volume == 0


def test_rules_filters_and_parts(crystfd):
    crystfd("cell P-1 -o cell.json")
    whole = crystfd("assemble cell.json --ball 3 -o a.json")[1]["copies"]
    hands = [
        crystfd(f"assemble cell.json --ball 3 --handedness {h} -o a.json")[1]["copies"] for h in ("SAME", "mirrored")
    ]
    assert whole == sum(hands) == pytest.approx(36 * np.pi, rel=0.25)
    assert (
        crystfd("assemble cell.json --ball 3 --cosets 1 --colour shell --palette ocean -o a.ply")[1]["copies"]
        == hands[1]
    )
    layer = crystfd("assemble cell.json --layer 1 -1 2 --thickness 2 --width 10 -o a.json")[1]["copies"]
    assert layer == len(assemble(load_design("cell.json").block, layer=(1, -1, 2), thickness=2, width=10))
    assert crystfd("assemble cell.json --elements 1;r1*t2^-1 -o a.json")[1]["copies"] == 2
    assert crystfd("fill cell.json ball.obj --size 0.03 --no-turn -o a.json")[1]["size"] == pytest.approx(0.03)
    assert crystfd("fill cell.json ball.obj --count 90 --skin --connected -o a.json")[1]["copies"] == 90
    assert crystfd(f"fill cell.json ball.obj --count 90 --box 1 1 1 -1 -1 {P23_SPOT[2]} -o a.json")[0] == 0
    assert load_design("a.json").assembly.centres[:, 2].min() > P23_SPOT[2] - 0.01
    for flags in ("--ball 3 --width 2", "--layer 0 0 0", "--shells 1 --cosets 2", "--ball 1e9", "--elements r7"):
        assert crystfd(f"assemble cell.json {flags} -o b.json")[0] == 2


def test_interlock_lock_and_export(crystfd, tmp_path):
    crystfd("cell P23 --point 1/4 1/8 1/4 -o cell.json")
    assert "crystfd assemble" in crystfd("interlock cell.json")[1]["error"]
    crystfd("assemble cell.json --shells 2 -o a.json")
    status, summary = crystfd("interlock a.json --frame 0,1 --order")
    assert (status, summary["verdict"], summary["frame"]) == (1, "movable", [0, 1])
    assert len(summary["motion"]) == len(summary["order"]["copies"]) == summary["copies"]
    for frame in ("Shell", "suggest"):
        status, summary = crystfd(f"interlock a.json --frame {frame} --forces f.csv -o held.json")
        assert (status, crystfd("interlock held.json")[0]) == (0, 0)
        assert len(np.loadtxt("f.csv", delimiter=",", skiprows=1)) == summary["evidence"]["contacts"]
    assert crystfd("interlock a.json --frame ground --lock -o locked.json")[0] == 0
    for line in ("--frame roof", "--frame -1", "--frame 999", "--lock", "--forces f.txt", "-o a.3mf"):
        assert crystfd(f"interlock a.json {line}")[0] == 2, line

    status, summary = crystfd("export locked.json --parts block --size 40 --clearance 0.3 -o block.stl")
    assert (status, summary["files"], summary["mirror_images"]) == (0, ["block.stl"], 0)
    assert 38 < np.ptp(load_mesh("block.stl").vertices, axis=0).max() < 40
    status, summary = crystfd("export locked.json --size 4cm --bed 25x21cm --keep-pose -o plate.3mf")
    assert (status, summary["plates"]) == (0, len(summary["files"]))
    assert crystfd("export cell.json --kerf 0,2mm -o a.stl")[0] == 2
    assert "few printers" in crystfd("export cell.json -o tiny.3mf")[1]["notes"][0]
    assert crystfd("export cell.json -o a.json")[0] == 2


def test_every_flag_reads_its_numbers_by_the_one_reader():
    commands = next(action.choices for action in build_parser()._actions if action.choices)
    actions = [action for command in commands.values() for action in command._actions]
    names = {"OUT", "DESIGN", "TARGET", "SHAPE", "MESH", "CSV", "PNG", "QUERY", "GROUP", "TEXT", "ADDRESS"}
    numeric = [action for action in actions if action.nargs != 0 and not action.choices and action.metavar not in names]
    assert len(numeric) > 30
    assert [action.dest for action in numeric if not isinstance(action.type, Typed)] == []


@pytest.mark.parametrize(
    ("line", "expected"),
    [
        ("export a.json --size 4cm --clearance 0,3 -o b.stl", {"size": 40, "clearance": 0.3}),
        ("export --size 1 1/2 in a.json --clearance=300µm -o b.stl", {"size": 38.1, "clearance": 0.3}),
        ("assemble --cells 2,2,2 a.json -o -1.json", {"cells": [2, 2, 2], "design": "a.json", "output": "-1.json"}),
        ("assemble -a.json --layer 1 −1 -2 --width 1½ -o -out.glb", {"layer": [1, -1, -2], "width": 1.5}),
        ("assemble -a,b.json --shells ２ -o -out.glb", {"design": "-a,b.json", "shells": 2, "output": "-out.glb"}),
        ("assemble -ob.glb --shells 1 -- -o.json", {"design": "-o.json", "output": "b.glb"}),
        ("fill --box -1,5 0 -½ 1 1 1 a -2.stl --count 1,000 -o b.json", {"box": [-1.5, 0, -0.5, 1, 1, 1]}),
        ("fill a.json -2.stl --count 1,000 --cosets 0,1 2 -o b.json", {"count": 1000, "cosets": [0, 1, 2]}),
        ("grow -1.svg --seconds 2min --seed −3 --bend 5% -o b.json", {"seconds": 120, "seed": -3, "bend": 0.05}),
        ("cell --dimension 2 cm -o b.json", {"dimension": 2, "group": ["cm"]}),
        ("cell -P 2ac 2n -o b.json", {"group": ["-P", "2ac", "2n"]}),
    ],
)
def test_arguments_as_people_type_them(line, expected, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "a").touch()
    found = vars(parse_arguments(line.split()))
    assert {name: found[name] for name in expected} == expected


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("assemble a.json --ball 4cm", "block sizes"),
        ("assemble a.json --ball 4 cm", "block sizes"),
        ("assemble a.json --cells 2,5 2", "not a whole number"),
        ("fill a.json ball.obj --size 40mm", "mesh's own units"),
        ("fill a.json ball.obj --count 1.000", "could mean 1 or 1000"),
        ("fill a.json ball.obj --count 9 --box 0,5 0 0 1 1", "has 5 numbers"),
        ("cell P1 --point 0,5 0,25", "has 2 coordinates"),
        ("cell P1 --point 1mm 2mm 3mm", "leave the unit out"),
        ("cell p4 --thickness 3mm", "lattice's own units"),
        ("cell P1 -point 1", "unrecognized"),
        ("cell P1 --point --pairings", "expected at least one"),
    ],
)
def test_what_could_be_misread_is_refused(crystfd, line, words):
    assert words in crystfd(f"{line} -o out.json")[1]["error"]


def test_a_slab_with_units_in_a_file_whose_name_starts_with_a_minus(crystfd, tmp_path):
    assert (
        crystfd("cell p1 --lattice 4cm 30 mm 90° --thickness 0,3cm -o -1.json")[0] == crystfd("check -1.json")[0] == 0
    )
    assert load_design(tmp_path / "-1.json").block.volume == pytest.approx(40 * 30 * 3)


def test_control_characters_never_reach_the_terminal(crystfd, tmp_path, capsys):
    name = "a\x1b[2J\x07\r\nb\x9b\u202e"
    crystfd("cell P23 --point 1/4 1/8 1/4 -o cell.json")
    crystfd("deform cell.json --by ball.obj -o block.json")
    (tmp_path / "named.json").write_text((tmp_path / "block.json").read_text().replace('"ball"', json.dumps(name)))
    lines = [["deform", "named.json", "--smooth", "0", "-o", "out.json"], ["check", name], ["check", "a", name]]
    if sys.platform != "win32":  # Its files cannot have such names.
        lines += [["cell", "P1", "-o", f"{name}.json"], ["export", "cell.json", "-o", f"{name}.stl"]]
    for words in lines:
        main(words)
        printed = "".join(capsys.readouterr())
        assert r"a\x1b[2J\x07\r\nb\x9b\u202e" in printed, words
        assert printed.replace("\n", "").isprintable()
