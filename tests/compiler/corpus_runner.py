"""Run as `python -m tests.compiler.corpus_runner compiled|uncompiled FOLDER`: prints each plan file's verdict."""

import json
import sys
from importlib.machinery import SOURCE_SUFFIXES, FileFinder, SourceFileLoader
from pathlib import Path


def sources_only(folder):
    if Path(folder).parts[-2:] != ("dispatcher", "compiler"):
        raise ImportError
    return FileFinder(folder, (SourceFileLoader, SOURCE_SUFFIXES))


if __name__ == "__main__":
    if sys.argv[1] == "uncompiled":
        sys.path_hooks.insert(0, sources_only)
    from dispatcher import check
    from dispatcher.compiler import order, search
    from dispatcher.compiler.compile import KERNEL_IS_COMPILED

    compiled = [KERNEL_IS_COMPILED, *(not module.__file__.endswith(".py") for module in (order, search))]
    verdicts = {path.stem: check(path) for path in Path(sys.argv[2]).iterdir()}
    print(json.dumps({"compiled": compiled, "verdicts": verdicts}))
