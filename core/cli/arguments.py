"""The commands and their flags."""

import argparse
import re
from collections.abc import Callable, Sequence
from importlib import metadata

from ..progress import Progress
from . import commands
from .reports import Report

_VALUE_WITH_MINUS = re.compile(r"-[0-9.]|-[^-=]*,")
"""-1/4 and -x,-y,z, which argparse would take for flags."""


def parse_arguments(argv: Sequence[str]) -> argparse.Namespace:
    return build_parser().parse_args([f" {word}" if _VALUE_WITH_MINUS.match(word) else word for word in argv])


def build_parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="crystfd",
        description="Make blocks that fill space, deform them and build with them.",
        epilog="Exit status: 0 done or yes, 1 no, 2 bad input, 3 undecided.",
    )
    parser.add_argument("--version", action="version", version=f"crystfd {metadata.version('crystfd')}")
    choices = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)

    def command(
        name: str, run: Callable[[argparse.Namespace, Progress], Report], reads: bool = True, writes: bool = True
    ) -> argparse.ArgumentParser:
        sub = choices.add_parser(name, help=run.__doc__, description=run.__doc__, allow_abbrev=False)
        sub.set_defaults(run=run)
        if reads:
            sub.add_argument("design", metavar="DESIGN", help="a design file (.json)")
        if writes:
            formats = ".json for a design file, or .obj, .stl, .ply, .glb, .gltf"
            sub.add_argument("-o", "--output", metavar="OUT", required=True, help=f"the file to write: {formats}")
        sub.add_argument("--json", action="store_true", help="print a summary as JSON")
        return sub

    sub = command("groups", commands.list_groups, reads=False, writes=False)
    sub.add_argument("query", metavar="QUERY", nargs="*", help="a number, part of a symbol, or a crystal system")

    sub = command("cell", commands.make_cell, reads=False)
    sub.add_argument("group", metavar="GROUP", nargs="+", help="a number or symbol, such as 195 or P23")
    sub.add_argument("--point", nargs="+", metavar="X", help="lattice coordinates, such as 1/4 1/8 1/4")
    sub.add_argument("--lattice", nargs="+", metavar="A", help="a b c alpha beta gamma, with angles in degrees")

    sub = command("deform", commands.deform_block)
    sub.add_argument("--by", metavar="MESH", required=True, help="a closed mesh that sticks partly out of the block")

    command("check", commands.check_block, writes=False)

    rule = command("assemble", commands.assemble_block).add_mutually_exclusive_group(required=True)
    rule.add_argument("--cells", nargs=3, type=int, metavar=("NX", "NY", "NZ"), help="a box of lattice cells")
    rule.add_argument("--shells", type=int, metavar="N", help="the block and N shells of neighbours")
    rule.add_argument("--elements", metavar="TEXT", help="triplets, such as 'x,y,z; -x,-y,z+1'")

    sub = command("fill", commands.fill_target)
    sub.add_argument("target", metavar="TARGET", help="the mesh to fill; it may be open")
    sub.add_argument("--count", type=int, metavar="N", required=True, help="the exact number of copies")
    return parser
