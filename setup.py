"""Compiles the kernel. Its modules are plain Python, so without a C compiler they run as they are."""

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

setup(ext_modules=kernel)
