"""Running a function of a benchmark under an earlier release, taken from this git repository."""

import json
import os
import subprocess
import sys
import tarfile
import tempfile
from contextlib import contextmanager
from pathlib import Path

CHECKOUT = Path(__file__).resolve().parents[1]


@contextmanager
def checked_out(commit):
    with tempfile.TemporaryDirectory() as folder:
        archive = Path(folder) / "release.tar"
        if subprocess.run(["git", "archive", "-o", archive, commit], cwd=CHECKOUT).returncode:
            print("skipped: this needs a clone with its whole history")
            raise SystemExit
        with tarfile.open(archive) as files:
            files.extractall(folder, filter="data")
        yield Path(folder)


def under(root, function, *arguments, **environment):
    """What the function returns in a new process, with the packages of this folder."""
    module = Path(sys.modules[function.__module__].__file__).stem
    code = f"import json, {module}; print(json.dumps({module}.{function.__name__}(*{arguments!r})))"
    folders = [root / "core", root / "explorer", root / "assets", CHECKOUT / "benchmarks"]
    environment = os.environ | environment | {"PYTHONPATH": os.pathsep.join(map(str, folders))}
    output = subprocess.check_output([sys.executable, "-c", code], env=environment, text=True)
    return json.loads(output.splitlines()[-1])
