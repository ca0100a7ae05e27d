"""Blender's tests run in the real bpy, against the built zip installed in a scratch profile."""

import os
import subprocess
import sys
from pathlib import Path

import pytest
from hypothesis import settings
from support import ROOT

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def extension_zip(tmp_path_factory):
    command = [sys.executable, ROOT / "build.py", "--output", tmp_path_factory.mktemp("dist")]
    return Path(subprocess.check_output(command, text=True).splitlines()[-1])


@pytest.fixture(scope="session")
def blender(extension_zip, tmp_path_factory):
    os.environ["BLENDER_USER_RESOURCES"] = str(tmp_path_factory.mktemp("profile"))
    import bpy

    bpy.ops.extensions.package_install_files(filepath=str(extension_zip), repo="user_default", enable_on_install=True)
    yield bpy
    bpy.ops.preferences.addon_disable(module="bl_ext.user_default.crystfd")


@pytest.fixture
def bpy(blender):
    """With an empty scene."""
    blender.ops.wm.read_homefile(use_empty=True)
    return blender
