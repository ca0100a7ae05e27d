"""Tiles grown in 20 s, beside the recorded scores of Nagata and Imahori's program on their own shapes."""

import json
import sys
import time

import numpy as np
from _inputs import REAL, ROOT
from _timing import print_machine
from manifold3d import CrossSection

from crystfd.core import grow
from crystfd.core.meshes.silhouette import flat_mesh

sys.path.insert(0, str(ROOT / "tools"))
from outline_distance import outline_distance

OUTLINES = REAL.parent / "outlines"

if __name__ == "__main__":
    if not OUTLINES.is_dir():
        sys.exit("It needs ../shared/data/outlines, which is not ours to distribute.")
    print_machine()
    print("Shape | Group | Distance | Theirs | Likeness | Theirs | Trials | Seconds")
    rows = []
    for name, peer in json.loads((OUTLINES / "expected.json").read_text(encoding="utf-8")).items():
        outline = np.loadtxt(OUTLINES / f"{name}.dat", skiprows=1)
        start = time.perf_counter()
        best = grow(flat_mesh(CrossSection([outline]) + CrossSection([outline[::-1].copy()])), seconds=20)[0]
        seconds = time.perf_counter() - start
        slab = best.block.mesh.transformed(best.transform).vertices
        distance = outline_distance(slab[: len(slab) // 2, :2], outline)
        rows.append((distance, peer["peer_distance"], best.likeness, peer["peer_likeness"], best.trials, seconds))
        print(name, best.block.group.symbol, *(f"{value:.3g}" for value in rows[-1]), sep=" | ", flush=True)
    print("Mean", "", *(f"{value:.3g}" for value in np.mean(rows, axis=0)), sep=" | ")
