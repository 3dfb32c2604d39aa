"""Compiles the kernel. Its modules are plain Python, so without a C compiler they run as they are."""

import os
from pathlib import Path

from Cython.Build import cythonize
from setuptools import Extension, setup

# A module is part of the kernel when a .pxd file beside it gives its C types.
kernel = cythonize(
    [
        Extension(".".join(types.with_suffix("").parts), [str(types.with_suffix(".py"))])
        for types in sorted(Path("dispatcher").rglob("*.pxd"))
    ],
    build_dir="build/kernel",
    compiler_directives={
        "language_level": 3,
        "annotation_typing": False,
        "infer_types": True,
        "boundscheck": False,
        "wraparound": False,
        "initializedcheck": False,
    },
)
for extension in kernel:
    extension.optional = True
    if os.name == "posix":
        # To build faster. The executive mostly handles Python's objects, and gains nothing from more optimizing.
        extension.extra_compile_args = ["-g0", "-O1"] if ".executive." in extension.name else ["-g0"]

setup(ext_modules=kernel, options={"build_ext": {"parallel": os.cpu_count()}})
