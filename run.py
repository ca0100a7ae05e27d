"""Set up a virtual environment in .venv, then run the demo, the tests, the linters or a benchmark.

Standard library only, and written so that an old Python gets as far as being told what to do.
"""

import argparse
import hashlib
import os
import platform
import re
import shutil
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parent
VENV = ROOT / ".venv"
PYTHON_IN_VENV = "Scripts/python.exe" if os.name == "nt" else "bin/python"
PYTHON = VENV / PYTHON_IN_VENV
FETCHED_BLENDER = ROOT / "build" / "blender" / "blender"

PARALLEL = ("--numprocesses=auto", "--maxprocesses=4", "--dist=worksteal")

BPY = {"3.11": "bpy==4.5.*", "3.13": "bpy==5.3.*"}
"""Each release of bpy runs on one version of Python."""

BLENDERS = (("3.11", "bpy==4.2.*"), ("3.11", "bpy==4.5.*"), ("3.13", "bpy==5.*"))
"""The supported ones, oldest first."""

WINDOWS_BLENDERS = (("3.11", "4.2.0"), ("3.13", "5.3.1"))
"""The oldest and the newest."""

LIBRARIES = {
    "Debian, Ubuntu": "apt-get install libgl1 libegl1 libsm6 libice6 libx11-6 libxext6 libxfixes3 libxi6 libxrender1 "
    "libxkbcommon0 libxxf86vm1 libgomp1",
    "Fedora": "dnf install mesa-libGL mesa-libEGL libSM libICE libX11 libXext libXfixes libXi libXrender libxkbcommon "
    "libXxf86vm libgomp",
}

WINDOW_TOOLS = {
    "Debian, Ubuntu": "apt-get install xvfb xdotool tesseract-ocr",
    "Fedora": "dnf install xorg-x11-server-Xvfb xdotool tesseract",
}


def capture(*command: object) -> "tuple[bool, str]":
    """Whether a command succeeds, and what it prints."""
    try:
        return True, subprocess.check_output([str(word) for word in command], stderr=subprocess.STDOUT).decode().strip()
    except subprocess.CalledProcessError as error:
        return False, error.output.decode(errors="replace").strip()
    except OSError as error:
        return False, str(error)


def call(*command: object) -> int:
    return subprocess.call([str(word) for word in command], cwd=str(ROOT))


def version_of(*python: object) -> str:
    return capture(*python, "-c", "import sys; print('%d.%d' % sys.version_info[:2])")[1]


def suitable_python(versions: "dict[str, str] | None" = None) -> "list[str]":
    """This Python, or else another that bpy is built for: on the PATH, or one of pyenv's."""
    versions = versions or BPY
    options = [[sys.executable]] + [["python" + v] for v in versions] + [["py", "-" + v] for v in versions]
    pyenv = Path(os.environ.get("PYENV_ROOT") or Path.home() / ".pyenv") / "versions"
    options += [[str(path)] for v in versions for path in sorted(pyenv.glob(f"{v}.*/bin/python"))]
    for option in options:
        if version_of(*option) in versions:
            return option
    sys.exit(
        f"Blender's Python module, bpy, needs Python {' or '.join(versions)}, and this is {version_of(sys.executable)}."
        "\nInstall one of those from python.org or with your package manager, then run this again with it."
    )


def set_up(extras: str, venv: Path = VENV, versions: "dict[str, str]" = BPY) -> Path:
    """Returns the environment's Python."""
    python = venv / PYTHON_IN_VENV
    if version_of(python) not in versions or not capture(python, "-m", "pip", "--version")[0]:
        base = suitable_python(versions)
        print(f"Making a virtual environment in {venv.name}", flush=True)
        made, output = capture(*base, "-m", "venv", "--clear", venv)
        if not made:
            sys.exit(f"{output}\nCannot make a virtual environment. On Debian or Ubuntu: apt-get install python3-venv")
    bpy = versions[version_of(python)]
    wanted = hashlib.sha256((ROOT / "pyproject.toml").read_bytes() + f"{ROOT} {bpy}".encode()).hexdigest()
    marker = venv / f"installed-{extras or 'base'}"
    if not marker.exists() or marker.read_text() != wanted:
        print(f"Installing {bpy} (about 400 MB, once) and CrystFD's dependencies", flush=True)
        project = f".[{extras}]" if extras else "."
        if call(python, "-m", "pip", "install", "--quiet", bpy, "--editable", project):
            sys.exit(
                "pip failed; its message is above. Check the network. bpy is built only for 64-bit Windows, "
                "macOS 11 or later, and x86-64 Linux with glibc 2.28 or later."
            )
        marker.write_text(wanted)
    return python


def require_bpy(python: Path = PYTHON) -> None:
    works, output = capture(python, "-c", "import bpy")
    if not works:
        sys.exit(bpy_advice(output))


def bpy_advice(output: str) -> str:
    """What to do about the error that importing bpy printed."""
    missing = re.search(r"(lib[\w.+-]+): cannot open shared object", output)
    if not missing:
        return f"{output}\nbpy does not start. Delete the folder .venv and run this again."
    commands = by_system(LIBRARIES)
    return f"bpy needs the system library {missing.group(1)}. Install its libraries, then run this again:{commands}"


def by_system(commands: "dict[str, str]") -> str:
    return "".join(f"\n  {system}: sudo {command}" for system, command in commands.items())


def require_window_tools() -> None:
    if platform.system() != "Linux":
        sys.exit("The window tests run only on Linux, since they drive Blender with Xvfb and xdotool.")
    missing = ", ".join(tool for tool in ("Xvfb", "xdotool", "tesseract") if not shutil.which(tool))
    if missing:
        sys.exit(f"The window tests need {missing}. Install, then run this again:{by_system(WINDOW_TOOLS)}")


def find_blender(given: "str | None") -> str:
    """A Blender with a window: the one given, or that in CRYSTFD_BLENDER, or one that is fetched into build/."""
    given = given or os.environ.get("CRYSTFD_BLENDER")
    if given:
        found = shutil.which(os.path.expanduser(given))
        if not found:
            sys.exit(f"There is no program {given}. --blender and CRYSTFD_BLENDER name Blender's executable file.")
        return os.path.abspath(found)
    if not FETCHED_BLENDER.exists():
        advice = "Install Blender 4.2 or later, and name it with --blender PATH."
        if not shutil.which("apt-get"):
            sys.exit(f"The window tests need a Blender, and one can be fetched only with apt. {advice}")
        print("Fetching Debian's Blender into build/blender (about 320 MB, once)", flush=True)
        if call("bash", ROOT / "tools" / "get_blender.sh", FETCHED_BLENDER.parent):
            sys.exit(f"Cannot fetch Blender; the reason is above. Mend that, or: {advice}")
    return str(FETCHED_BLENDER)


def built_zip(python: object, folder: Path, *options: str) -> str:
    built, output = capture(python, ROOT / "build.py", "--output", folder, *options)
    if not built:
        sys.exit(output)
    return output.splitlines()[-1]


def test_blenders(arguments: "list[str]") -> int:
    """The add-on's tests on each supported Blender, in an environment of its own with the zip's libraries."""
    from build import WHEELS

    failed = []
    for version, bpy in BLENDERS:
        python = set_up("test", ROOT / f".venv-{bpy[5:].strip('.*')}", {version: bpy})
        if call(python, "-m", "pip", "install", "--quiet", *WHEELS[version]):
            sys.exit("pip failed; its message is above. Check the network.")
        require_bpy(python)
        print(capture(python, "-c", "import bpy; print('Blender', bpy.app.version_string)")[1], flush=True)
        failed += [bpy] * bool(call(python, "-m", "pytest", *(arguments or [*PARALLEL, "tests/blender"])))
    if not arguments:
        failed += failures_on_4_2_0(ROOT / ".venv-4.2" / PYTHON_IN_VENV)
        failed += failures_under_wine(short=False) if platform.system() == "Linux" else []
    print(f"Failed on {', '.join(failed)}" if failed else "Passed on every supported Blender")
    return len(failed)


def failures_on_4_2_0(python: Path) -> "list[str]":
    """It picks wheels in a way of its own. It does the main job alone: reading the preferences crashes that module."""
    folder = ROOT / "build" / "bpy-4.2.0"
    install = ["-m", "pip", "install", "--quiet", "--target", folder, "bpy==4.2.0", "numpy<2"]
    if not folder.exists() and call(python, *install):
        sys.exit("pip failed; its message is above. Check the network.")
    command = [str(python), "-S", str(ROOT / "tools" / "main_job.py"), built_zip(python, ROOT / "build")]
    return ["bpy==4.2.0"] * bool(subprocess.call(command, env=dict(os.environ, PYTHONPATH=str(folder))))


def failures_under_wine(short: bool) -> "list[str]":
    """The main job with the Windows zip. The short form takes only the oldest Blender."""
    folder = ROOT / "build" / "wine"
    job = ["tools/main_job.py", os.path.relpath(built_zip(sys.executable, folder, "--platform=windows-x64"), str(ROOT))]
    return [
        f"bpy {bpy} for Windows"
        for python, bpy in WINDOWS_BLENDERS[: 1 if short else None]
        if call("bash", "tools/windows.sh", folder, python, bpy, *job)
    ]


def lint() -> int:
    """ruff on all code, and mypy on the source under its installed names."""
    links = ROOT / "build" / "typing" / "crystfd"
    shutil.rmtree(links, ignore_errors=True)
    links.mkdir(parents=True)
    for package in ("core", "crystfd_addon"):
        try:
            (links / package).symlink_to(ROOT / package, target_is_directory=True)
        except OSError:  # Windows lets few users make links.
            shutil.copytree(ROOT / package, links / package)
    steps = (
        ["ruff", "check", "."],
        ["ruff", "format", "--check", "."],
        ["mypy", "-p", "crystfd.core", "-p", "crystfd.crystfd_addon"],
        ["mypy", "build.py", "run.py"],
    )
    return max([abs(call(PYTHON, "-m", *step)) for step in steps])


def main() -> int:
    parser = argparse.ArgumentParser(description="Set up a virtual environment in .venv, then run a job in it.")
    jobs = parser.add_subparsers(dest="job")
    demo = jobs.add_parser("demo", help="fill a mesh with 1,323 deformed blocks in Blender, and render it")
    demo.add_argument("mesh", nargs="?", type=Path, help="an OBJ, STL, PLY or glTF file; default: a cat")
    demo.add_argument("--output", type=Path, default=ROOT / "out", help="the folder for demo.blend and demo.png")
    test = jobs.add_parser("test", allow_abbrev=False, help="run the tests; further arguments go to pytest")
    test.add_argument("--thorough", action="store_true", help="sample nothing, and run the slow cases too")
    window = jobs.add_parser(
        "window", allow_abbrev=False, help="run the tests in a real window, on Linux; further arguments go to pytest"
    )
    window.add_argument("--blender", metavar="PATH", help="default: CRYSTFD_BLENDER, else one fetched into build/")
    jobs.add_parser(
        "blenders", help="run the add-on's tests on bpy 4.2, 4.5 and 5, then wine; needs Python 3.11 and 3.13"
    )
    wine = jobs.add_parser("wine", help="do the main job with the Windows zip; needs Debian 12 and micromamba")
    wine.add_argument("--short", action="store_true", help="on the oldest Blender alone")
    jobs.add_parser("lint", help="run ruff and mypy")
    jobs.add_parser("benchmark", help="run a script in benchmarks/").add_argument(
        "name", choices=sorted(path.stem for path in (ROOT / "benchmarks").glob("[a-z]*.py"))
    )
    arguments, rest = parser.parse_known_args()
    if arguments.job is None or (rest and arguments.job not in ("test", "window", "blenders")):
        parser.error("choose demo [MESH], test, window, blenders, wine, lint or benchmark NAME")
    if arguments.job == "demo" and arguments.mesh and not arguments.mesh.is_file():
        parser.error(f"there is no file {arguments.mesh}")

    if arguments.job == "test" and arguments.thorough:
        os.environ["CRYSTFD_THOROUGH"] = "1"
    if arguments.job == "window":
        require_window_tools()
        os.environ["CRYSTFD_BLENDER"] = find_blender(arguments.blender)
    if arguments.job in ("test", "blenders"):
        os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # Each core runs tests of its own.
    if arguments.job == "blenders":
        return test_blenders(rest)
    if arguments.job == "wine":
        return len(failures_under_wine(arguments.short))
    set_up({"demo": "", "window": "test"}.get(arguments.job, arguments.job))
    if arguments.job == "lint":
        return lint()
    require_bpy()
    if arguments.job == "test":
        return call(PYTHON, "-m", "pytest", *(rest or PARALLEL))
    if arguments.job == "window":  # As the default path, it gives way to a file that the arguments name.
        return call(PYTHON, "-m", "pytest", "--override-ini=testpaths=tests/window", *rest)
    if arguments.job == "benchmark":
        return call(PYTHON, ROOT / "benchmarks" / f"{arguments.name}.py")
    mesh = [arguments.mesh.resolve()] if arguments.mesh else []
    return call(
        PYTHON, ROOT / "examples" / "demo.py", built_zip(PYTHON, ROOT / "dist"), arguments.output.resolve(), *mesh
    )


if __name__ == "__main__":
    try:
        sys.exit(main())
    except KeyboardInterrupt:
        sys.exit(130)
