"""Run a script on the previous release, which is taken from git."""

import compileall
import os
import subprocess
import sys
import tempfile
from contextlib import contextmanager
from pathlib import Path

RELEASE = "f7f5f58"  # 0.3.0


@contextmanager
def both_versions():
    """Yield two functions that run Python and return what it printed: then, and now."""
    with tempfile.TemporaryDirectory() as folder:
        root = Path(__file__).parents[1]
        for old in ("subenv", "agents", "scenarios"):
            new = Path(folder, "subenv" if old == "subenv" else f"subenv_{old}")
            new.mkdir()
            packed = subprocess.check_output(["git", "archive", f"{RELEASE}:{old}"], cwd=root)
            subprocess.run(["tar", "-x", "-C", new], input=packed, check=True)

        def python(path):
            def run(*words):
                with tempfile.TemporaryDirectory() as empty:
                    settings = {**os.environ, "PYTHONPATH": path, "OMP_NUM_THREADS": "1"}
                    return subprocess.check_output(
                        [sys.executable, *words], cwd=empty, env=settings
                    )

            return run

        compileall.compile_dir(folder, quiet=1)
        yield python(folder), python(os.environ.get("PYTHONPATH", ""))
