"""Has CMake build the libraries and the bindings for pip. CMAKE_ARGS holds further settings."""
import os
import re
import shlex
import subprocess
import sys
import tempfile
from pathlib import Path

import petsc4py
from setuptools import Extension, setup
from setuptools.command.build_ext import build_ext

ROOT = Path(__file__).resolve().parent


class BuildByCMake(build_ext):
    def build_extension(self, extension: Extension) -> None:
        petsc = petsc4py.get_config()
        packages = Path(self.get_ext_fullpath(extension.name)).resolve().parents[1]
        jobs = os.environ.get("CMAKE_BUILD_PARALLEL_LEVEL") or str(min(os.cpu_count() or 1, 8))
        # A folder of its own, since an earlier one may hold another PETSc or another Python.
        with tempfile.TemporaryDirectory() as folder:
            for arguments in (
                    ["-S", str(ROOT), "-B", folder, "-DTALWEG_BUILD_PYTHON=ON",
                     "-DTALWEG_BUILD_TESTS=OFF", "-DTALWEG_BUILD_EXAMPLES=OFF",
                     "-DTALWEG_INSTALL=OFF", f"-DPython_EXECUTABLE={sys.executable}",
                     f"-DPETSC_DIR={petsc['PETSC_DIR']}", f"-DPETSC_ARCH={petsc['PETSC_ARCH']}",
                     *shlex.split(os.environ.get("CMAKE_ARGS", ""))],
                    ["--build", folder, "--target", "talweg_python", "--parallel", jobs],
                    ["--install", folder, "--component", "python", "--prefix", str(packages)]):
                subprocess.run(["cmake", *arguments], check=True)


setup(version=re.findall(r"Talweg VERSION (\S+)", (ROOT / "CMakeLists.txt").read_text())[0],
      ext_modules=[Extension("talweg._core", [])], cmdclass={"build_ext": BuildByCMake},
      options={"build": {"build_base": "build/pip"}})
