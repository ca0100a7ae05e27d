"""Build the Blender extension: one zip for each platform, with the wheels that it needs, in dist/."""

import argparse
import json
import platform
import subprocess
import sys
import tempfile
import zipfile
import zlib
from pathlib import Path

ROOT = Path(__file__).resolve().parent

WHEELS = {
    "3.11": (
        "gemmi==0.7.5",
        "manifold3d==3.5.5",
        "spglib>=2.6,<=2.8.0",
        "typing_extensions==4.16.0",
        "resvg-py==0.5.0",
    ),
    "3.13": ("gemmi==0.7.4", "manifold3d==3.5.4", "spglib==2.7.0"),
}
"""For the Python of Blender 4.2 to 5.0, and for that of 5.1 on. Never numpy: Blender brings its own.

- Those for 3.13 must be the older. Blender 4.2.0 pays no heed to a wheel's Python, and takes the highest version.
- Every extension gets the highest version that any of them brings. manifold3d 4 would break those written for 3.
- resvg_py's one wheel serves every Python.
- spglib needs typing_extensions on 3.11, and stops at 2.6 for Intel Macs.
"""

PLATFORMS = {
    "linux-x64": ("manylinux_2_28_x86_64", "manylinux2014_x86_64"),
    "windows-x64": ("win_amd64",),
    "macos-arm64": ("macosx_11_0_arm64",),
    "macos-x64": ("macosx_11_0_x86_64",),
}

ENTRY = 'from .crystfd_addon import register, unregister\n\n__all__ = ["register", "unregister"]\n'


def this_platform() -> str:
    system = {"Darwin": "macos"}.get(platform.system(), platform.system().lower())
    machine = platform.machine().lower()
    return f"{system}-{({'x86_64': 'x64', 'amd64': 'x64', 'aarch64': 'arm64'}).get(machine, machine)}"


def fetch_wheels(target: str, python: str, requirements: tuple[str, ...]) -> list[Path]:
    """Downloaded once into build/wheels."""
    folder = ROOT / "build" / "wheels" / f"{target}-{python}-{zlib.crc32(repr(requirements).encode()):08x}"
    if not folder.exists():
        folder.parent.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(dir=folder.parent) as scratch:
            draft = Path(scratch) / "wheels"
            command = [sys.executable, "-m", "pip", "download", "--no-deps", "--only-binary=:all:", f"--dest={draft}"]
            command += [f"--python-version={python}", *(f"--platform={tag}" for tag in PLATFORMS[target])]
            result = subprocess.run([*command, *requirements], capture_output=True, text=True, check=False)
            if result.returncode:
                sys.exit(f"{result.stderr}\nCannot download the wheels for {target}. Check pip and the network.")
            try:
                draft.rename(folder)
            except OSError:
                if not folder.exists():  # Else another build has fetched them meanwhile.
                    raise
    return sorted(folder.glob("*.whl"))


def build(target: str, folder: Path) -> Path:
    pythons = ["3.11"] if target == "macos-x64" else WHEELS  # Blender for Intel Macs ends with 4.5.
    wheels = [wheel for python in pythons for wheel in fetch_wheels(target, python, WHEELS[python])]
    manifest = (ROOT / "blender_manifest.toml").read_text(encoding="utf-8")
    listed = json.dumps([f"./wheels/{wheel.name}" for wheel in wheels], indent=2)
    marker = next(line for line in manifest.splitlines() if line.startswith("# build.py"))
    manifest = manifest.replace(marker, f'platforms = ["{target}"]\nwheels = {listed}')
    sources = [
        path
        for package in ("core", "crystfd_addon")
        for path in sorted((ROOT / package).rglob("*"))
        if path.suffix in (".py", ".json", ".jpg") and not path.is_relative_to(ROOT / "core" / "cli")
    ]
    folder.mkdir(parents=True, exist_ok=True)
    version = manifest.split('\nversion = "')[1].partition('"')[0]  # tomllib would shut out Python 3.9 and 3.10.
    result = folder / f"crystfd-{version}-{target}.zip"
    draft = result.with_suffix(".part")
    with zipfile.ZipFile(draft, "w", zipfile.ZIP_DEFLATED, strict_timestamps=False) as archive:
        archive.writestr("blender_manifest.toml", manifest)
        archive.writestr("__init__.py", ENTRY)
        for path in [ROOT / "LICENSE", *sources]:
            archive.write(path, path.relative_to(ROOT).as_posix())
        for wheel in wheels:
            archive.write(wheel, f"wheels/{wheel.name}", zipfile.ZIP_STORED)
    return draft.replace(result)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--platform", choices=[*PLATFORMS, "all"], default=this_platform(), help="default: this one")
    parser.add_argument("--output", type=Path, default=ROOT / "dist", help="the folder for the zips")
    arguments = parser.parse_args()
    if arguments.platform not in (*PLATFORMS, "all"):
        parser.error(f"Blender has no build for {arguments.platform}. Choose a platform with --platform.")
    for target in PLATFORMS if arguments.platform == "all" else [arguments.platform]:
        print(build(target, arguments.output))


if __name__ == "__main__":
    main()
