import errno
import os
import shutil
import subprocess
import sys

import numba
import pytest

from ensemble_annealing.compiled import compilation

CALLER = """
from .callee import value
from .compilation import compiled

@compiled()
def answer():
    return value()

print(answer(), sum(answer.stats.cache_hits.values()))
"""
CALLEE = """
from .compilation import inlined

@inlined
def value():
    return {}
"""


@pytest.fixture
def run(tmp_path):
    """Call a kernel of a small package in a new process; returns its answer and cache hits."""
    package = tmp_path / "package"
    package.mkdir()
    shutil.copy(compilation.__file__, package)
    (package / "caller.py").write_text(CALLER)

    def run(value, cache):
        (package / "callee.py").write_text(CALLEE.format(value))
        command = [sys.executable, "-B", "-c", "import package.caller"]
        environment = os.environ | {"NUMBA_CACHE_DIR": str(cache)}
        output = subprocess.check_output(command, cwd=tmp_path, env=environment, text=True)
        return tuple(map(int, output.split()))

    return run


def test_the_cache_is_used_until_a_callee_changes(run, tmp_path):
    assert [run(value, tmp_path / "cache") for value in (1, 1, 2)] == [(1, 0), (1, 1), (2, 0)]


def test_an_unwritable_cache_means_compiling_afresh(run, tmp_path):
    (tmp_path / "file").touch()
    assert [run(value, tmp_path / "file" / "cache") for value in (1, 2)] == [(1, 0), (2, 0)]


def halved(number):
    return number // 2


@pytest.fixture
def kernel(tmp_path, monkeypatch):
    """Makes a kernel anew, as another process would."""
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path))
    return lambda: compilation.compiled()(halved)


def is_from_the_cache(kernel):
    assert kernel(7) == 3
    return bool(kernel.stats.cache_hits)


@pytest.mark.parametrize(
    ("ending", "code"), [(".nbi", errno.ENOSPC), (".nbc", errno.EDQUOT), ("", errno.EROFS)]
)
def test_a_cache_that_cannot_be_written_is_done_without(kernel, ending, code, monkeypatch):
    usual = os.replace

    def refuse(draft, target):
        if target.endswith(ending):
            raise OSError(code, os.strerror(code))
        usual(draft, target)

    with monkeypatch.context() as patch:
        patch.setattr(os, "replace", refuse)
        assert not is_from_the_cache(kernel())
    assert [is_from_the_cache(kernel()) for _ in range(2)] == [False, True]


@pytest.mark.parametrize(("ending", "size"), [("nbi", 0), ("nbi", 40), ("nbc", 500)])
def test_a_truncated_file_is_replaced(kernel, ending, size, tmp_path):
    kernel()(7)
    (file,) = tmp_path.rglob(f"*.{ending}")
    os.truncate(file, size)
    assert [is_from_the_cache(kernel()) for _ in range(2)] == [False, True]


def test_a_cache_folder_may_vanish_for_good(kernel, tmp_path):
    early = kernel()
    (folder,) = tmp_path.iterdir()
    shutil.rmtree(folder)
    folder.touch()
    assert not is_from_the_cache(early)
    assert kernel().stats.cache_path is None  # and not one of numba's own choice


def test_import_compiles_nothing(tmp_path):
    script = """
from numba.core import event
with event.install_recorder("numba:compile") as recorder:
    import ensemble_annealing.models.spins.potts
print(len(recorder.buffer))
"""
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}
    assert subprocess.check_output([sys.executable, "-c", script], env=environment).strip() == b"0"


def test_python_cannot_call_an_inlined_part():
    with pytest.raises(TypeError, match="compiled kernel"):
        compilation.inlined(lambda: 1)()
