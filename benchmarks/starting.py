"""What enabling the add-on adds to Blender's start, beside add-ons that Blender ships."""

import os
import subprocess
import sys
import tempfile
from pathlib import Path

from _timing import print_machine

ROOT = Path(__file__).resolve().parents[1]

INSTALL = "import bpy, sys; bpy.ops.extensions.package_install_files(filepath=sys.argv[1], repo='user_default')"

ENABLE = """
import sys, time
start = time.perf_counter()
import bpy, addon_utils
started = time.perf_counter()
assert addon_utils.enable(sys.argv[1], default_set=True)
print("times", started - start, time.perf_counter() - started)
"""


def times(module: str) -> list[float]:
    printed = subprocess.check_output([sys.executable, "-c", ENABLE, module], text=True)
    return [float(word) for word in printed.rpartition("times")[2].split()[:2]]


if __name__ == "__main__":
    print_machine()
    with tempfile.TemporaryDirectory() as folder:
        os.environ["BLENDER_USER_RESOURCES"] = folder
        os.environ.pop("PYTHONDONTWRITEBYTECODE", None)  # Blender keeps what it compiles.
        built = subprocess.check_output([sys.executable, ROOT / "build.py", "--output", folder], text=True).strip()
        subprocess.run([sys.executable, "-c", INSTALL, built], check=True, capture_output=True)
        for module in ("bl_ext.user_default.crystfd", "rigify", "node_wrangler"):
            own, added = (min(column) for column in zip(*(times(module) for _ in range(6)), strict=True))
            print(f"{module}: {added:.3f} s, after {own:.3f} s for bpy itself")
