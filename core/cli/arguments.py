"""The commands and their flags."""

import argparse
from collections.abc import Callable, Sequence
from importlib import metadata

from ..assemblies.copy_attributes import HANDEDNESSES
from ..assemblies.graph_colouring import SCHEMES
from ..assemblies.palettes import DEFAULT_PALETTE, PALETTES
from ..cells.dirichlet import METHODS
from ..files.export import EXPORT_SUFFIXES, PARTS
from ..files.pictures import DEFAULT_INK, DEFAULT_INK_COLOUR, DEFAULT_PIXELS
from ..files.save import SAVE_SUFFIXES
from ..groups.catalogue import SYSTEMS
from ..growing.grow import DEFAULT_SECONDS
from ..interlocking.frames import FRAMES
from ..progress import Progress
from ..units import MILLIMETRES, SECONDS, SHARE, Units, no_units
from . import commands
from .parser import TEXT, WHOLE, WHOLE_SET, Parser, number
from .reports import Report

_BLOCK_SIZES = number(Units(SHARE.factors, "It is in block sizes, so leave the unit out"))
_MESH_UNITS = number(no_units("in the mesh's own units, whatever they are"))


def parse_arguments(argv: Sequence[str]) -> argparse.Namespace:
    return build_parser().parse_args(argv)


def build_parser() -> argparse.ArgumentParser:
    parser = Parser(
        prog="crystfd",
        description="Make blocks that fill space, deform them and build with them.",
        epilog="Exit status: 0 done or yes, 1 no, 2 bad input, 3 undecided.",
    )
    parser.add_argument("--version", action="version", version=f"crystfd {metadata.version('crystfd')}")
    choices = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)

    def command(
        name: str,
        run: Callable[[argparse.Namespace, Progress], Report],
        reads: bool = True,
        writes: Sequence[str] = SAVE_SUFFIXES,
    ) -> argparse.ArgumentParser:
        sub = choices.add_parser(name, help=run.__doc__, description=run.__doc__, allow_abbrev=False)
        sub.set_defaults(run=run, suffixes=writes)
        if reads:
            sub.add_argument("design", metavar="DESIGN", help="a design file (.json)")
        if writes:
            formats = "the file to write: " + ", ".join(writes).replace(".json", ".json (a design file)")
            sub.add_argument("-o", "--output", metavar="OUT", required=name != "interlock", help=formats)
        if name in ("cell", "deform", "assemble", "fill", "grow"):
            sub.add_argument("--flat", action="store_true", help="write a plane group's tiles with no thickness")
        sub.add_argument("--json", action="store_true", help="print a summary as JSON")
        return sub

    _add_groups_arguments(command("groups", commands.list_groups, reads=False, writes=()))
    _add_cell_arguments(command("cell", commands.make_cell, reads=False))
    _add_deform_arguments(command("deform", commands.deform_block))
    command("check", commands.check_block, writes=())
    _add_assemble_arguments(command("assemble", commands.assemble_block))
    _add_fill_arguments(command("fill", commands.fill_target))
    _add_interlock_arguments(command("interlock", commands.decide_interlocking))
    _add_export_arguments(command("export", commands.export_design, writes=EXPORT_SUFFIXES))
    _add_grow_arguments(command("grow", commands.grow_block, reads=False))
    _add_slice_arguments(command("slice", commands.slice_cell))
    return parser


def _add_groups_arguments(sub: argparse.ArgumentParser) -> None:
    sub.add_argument("query", metavar="QUERY", nargs="*", help="part of a symbol, a crystal system, or any GROUP")
    sub.add_argument("--dimension", type=WHOLE, help="2 for the plane groups, 3 for the space groups")
    sub.add_argument("--system", type=str.lower, choices=SYSTEMS, help="only this crystal system")
    sub.add_argument("--no-mirror-image", action="store_true", help="only groups that need no mirror-image block")
    sub.add_argument("--deformable", action="store_true", help="only groups whose block can be deformed")
    sub.add_argument("--mirror-faces", action="store_true", help="only groups whose block has flat mirror faces")


def _add_cell_arguments(sub: argparse.ArgumentParser) -> None:
    sub.add_argument(
        "group", metavar="GROUP", nargs="+", help="a number, a symbol, triplets, or a CIF or generator file"
    )
    sub.add_argument("--point", nargs="+", type=TEXT, metavar="X", help="lattice coordinates, such as 1/4 1/8 1/4")
    sub.add_argument(
        "--lattice", nargs="+", type=TEXT, metavar="A", help="a b c alpha beta gamma in degrees; in the plane a b gamma"
    )
    sub.add_argument("--dimension", type=WHOLE, help="2 or 3, where a number or symbol could be either")
    sub.add_argument("--thickness", type=TEXT, metavar="H", help="of a plane group's slab, in the lattice's units")
    sub.add_argument("--allow-special", action="store_true", help="give the Voronoi cell of a special point")
    sub.add_argument(
        "--method", type=str.lower, choices=METHODS, default="fast", help="words is the paper's Algorithm 1"
    )
    sub.add_argument("--pairings", action="store_true", help="print each face's pairing, as a triplet and as a word")


def _add_deform_arguments(sub: argparse.ArgumentParser) -> None:
    how = sub.add_mutually_exclusive_group(required=True)
    how.add_argument("--by", metavar="MESH", help="a closed mesh that sticks partly out of the block")
    how.add_argument(
        "--waves", type=_BLOCK_SIZES, metavar="AMOUNT", help="move the surface by up to this many block sizes"
    )
    how.add_argument("--smooth", type=WHOLE, metavar="STEPS", help="relax the surface")
    sub.add_argument("--carve", action="store_true", help="with --by: make the dent where the mesh is")
    sub.add_argument("--trim", action="store_true", help="with --by: cut it back to where it misses its own copies")
    sub.add_argument("--seed", type=WHOLE, metavar="N", help="with --waves: each number gives other waves")
    sub.add_argument("--scale", type=_BLOCK_SIZES, help="with --waves: their length, in block sizes")
    sub.add_argument("--vertices", type=WHOLE, metavar="N", help="first mesh or refine the block to about this many")


def _add_assemble_arguments(sub: argparse.ArgumentParser) -> None:
    rule = sub.add_mutually_exclusive_group(required=True)
    rule.add_argument("--cells", nargs="+", type=WHOLE, metavar="N", help="a box of NX NY NZ lattice cells")
    rule.add_argument("--shells", type=WHOLE, metavar="N", help="the block and N shells of neighbours")
    rule.add_argument("--ball", type=_BLOCK_SIZES, metavar="RADIUS", help="a ball about the block, in block sizes")
    rule.add_argument(
        "--layer", nargs="+", type=WHOLE, metavar="H", help="a square plate along the lattice plane H K L"
    )
    rule.add_argument("--elements", metavar="TEXT", help="triplets or words, such as 'x,y,z; -x,-y,z+1; r1*t2^-1'")
    rule.add_argument("--translation-cell", action="store_true", help="a piece that fills space by translations alone")
    sub.add_argument("--thickness", type=_BLOCK_SIZES, metavar="T", help="with --layer, in block sizes; default 1")
    sub.add_argument("--width", type=_BLOCK_SIZES, metavar="W", help="with --layer, in block sizes; default 8")
    _add_filters_and_colours(sub)


def _add_fill_arguments(sub: argparse.ArgumentParser) -> None:
    sub.add_argument("target", metavar="TARGET", help="the mesh to fill; it may be open")
    amount = sub.add_mutually_exclusive_group(required=True)
    amount.add_argument("--count", type=WHOLE, metavar="N", help="the exact number of copies")
    amount.add_argument("--size", type=_MESH_UNITS, metavar="S", help="the block's longest side, in the target's units")
    sub.add_argument("--skin", action="store_true", help="leave the inside empty")
    sub.add_argument("--connected", action="store_true", help="make the copies one face-connected piece")
    sub.add_argument("--no-turn", action="store_true", help="keep the lattice's axes along the target's")
    part = sub.add_mutually_exclusive_group()
    part.add_argument("--within", metavar="MESH", help="fill only the part of the target inside this mesh")
    part.add_argument("--box", nargs=6, type=_MESH_UNITS, metavar="X", help="or inside the box between two corners")
    _add_filters_and_colours(sub)


def _add_interlock_arguments(sub: argparse.ArgumentParser) -> None:
    frames = f"{', '.join(FRAMES)}, suggest, or copies by number; default the design's own"
    sub.add_argument("--frame", nargs="+", type=TEXT, metavar="F", help=f"the copies to hold: {frames}")
    sub.add_argument("--lock", action="store_true", help="first stamp dovetails until it is interlocked; needs -o")
    sub.add_argument("--order", action="store_true", help="also look for an order in which the copies slide into place")
    sub.add_argument("--forces", metavar="CSV", help="if it is interlocked, write the contact forces here")


def _add_export_arguments(sub: argparse.ArgumentParser) -> None:
    sub.add_argument(
        "--size", type=number(MILLIMETRES), metavar="MM", help="the block's longest side; default 1 mm to the unit"
    )
    sub.add_argument(
        "--clearance", type=number(MILLIMETRES), default=0, metavar="MM", help="the gap between two neighbours"
    )
    sub.add_argument(
        "--parts", type=str.lower, choices=PARTS, help="default the assembly or else the block; in a PNG, the repeat"
    )
    sub.add_argument(
        "--bed", nargs="+", type=TEXT, metavar="WxD", help="lay loose parts on plates of so many mm; default 200x200"
    )
    sub.add_argument(
        "--kerf", type=number(MILLIMETRES), default=0, metavar="MM", help="in an SVG, allow for a cut this wide"
    )
    sub.add_argument("--keep-pose", action="store_true", help="do not lay a block on the side that needs least support")
    sub.add_argument("--colour", type=str.lower, choices=SCHEMES, help="of a picture, a repeat or a glTF assembly")
    sub.add_argument("--palette", type=str.lower, choices=PALETTES, default=DEFAULT_PALETTE, help="for --colour")
    sub.add_argument(
        "--ink",
        type=_BLOCK_SIZES,
        metavar="WIDTH",
        help=f"of the line round each tile, in block sizes; default {DEFAULT_INK}",
    )
    sub.add_argument("--ink-colour", default=DEFAULT_INK_COLOUR, metavar="TEXT", help="in hexadecimal, such as 1a2b3c")
    sub.add_argument("--pixels", type=WHOLE, metavar="N", help=f"along a PNG's longer side; default {DEFAULT_PIXELS}")


def _add_grow_arguments(sub: argparse.ArgumentParser) -> None:
    sub.add_argument("shape", metavar="SHAPE", help="a mesh, which may be open or in parts; an SVG file; or a picture")
    sub.add_argument("--figure", action="store_true", help="only show the figure found in a drawing; OUT is a .png")
    sub.add_argument("--invert", action="store_true", help="take what seemed to be its background for the figure")
    sub.add_argument("--group", nargs="+", metavar="GROUP", help="search only this one; default all")
    sub.add_argument("--no-mirror-image", action="store_true", help="only groups that need no mirror-image block")
    sub.add_argument(
        "--dimension", type=WHOLE, help="2 for a tile of the silhouette along z; a flat shape gives one anyway"
    )
    sub.add_argument(
        "--seconds", type=number(SECONDS), metavar="S", help=f"stop after this long; default {DEFAULT_SECONDS}"
    )
    sub.add_argument("--trials", type=WHOLE, metavar="N", help="stop after this many, which repeats exactly")
    sub.add_argument("--seed", type=WHOLE, default=0, metavar="N", help="each number gives another search")
    sub.add_argument("--important", metavar="SHAPE", help="a solid or a drawing round the parts that matter most")
    sub.add_argument(
        "--bend", type=_BLOCK_SIZES, default=0, metavar="AMOUNT", help="let it bend by this many block sizes"
    )
    sub.add_argument("--vertices", type=WHOLE, metavar="N", help="about how many the block has")
    sub.add_argument("--thickness", type=_MESH_UNITS, metavar="H", help="of a tile, in the shape's units")
    where = sub.add_mutually_exclusive_group()
    where.add_argument("--workers", type=WHOLE, metavar="N", help="processes; default one for each core")
    where.add_argument("--dask", metavar="ADDRESS", help="run on the Dask cluster with this scheduler")


def _add_slice_arguments(sub: argparse.ArgumentParser) -> None:
    sub.add_argument(
        "--offset",
        type=number(no_units("in the lattice's units")),
        default=0,
        metavar="W",
        help="the fourth coordinate of the slice",
    )
    sub.add_argument("--pieces", type=WHOLE, default=100, metavar="N", help="about how many pieces")
    sub.add_argument("--gap", type=number(SHARE), default=0.05, metavar="SHARE", help="shrink each piece by this share")


def _add_filters_and_colours(sub: argparse.ArgumentParser) -> None:
    sub.add_argument(
        "--cosets", nargs="+", type=WHOLE_SET, metavar="K", help="keep those turned as rK is; 0 is the block's"
    )
    sub.add_argument(
        "--handedness", type=str.lower, choices=HANDEDNESSES, help="keep those like the block, or its mirror images"
    )
    sub.add_argument(
        "--colour", type=str.lower, choices=SCHEMES, help="of PLY and glTF files; default a grown block's own"
    )
    sub.add_argument("--palette", type=str.lower, choices=PALETTES, default=DEFAULT_PALETTE, help="for --colour")
    sub.add_argument("--y-up", action="store_true", help="turn a mesh file so that y is up, as glTF viewers expect")
