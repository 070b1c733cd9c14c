"""Whatever happens to the kernels' cache, the cost is a compile: no error, and no stale code."""

import errno
import os
import sys
from types import ModuleType

import numba
import pytest
from numba.core import caching

from bandmark_kernels import cache, jit

pytestmark = pytest.mark.skipif(numba.config.DISABLE_JIT, reason="nothing is compiled")


@pytest.fixture
def start(tmp_path, monkeypatch):
    """Import a package of one kernel afresh, as a new process would. It adds a constant that
    another folder holds, or that its own file does."""
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path / "cache"))
    package = tmp_path / "package"
    for folder in ("own", "other"):
        (package / folder).mkdir(parents=True)
    monkeypatch.setattr(cache, "_PACKAGE", package)

    def imported(constant=1, borrowed=False):
        path, module = package / "own" / "adding.py", ModuleType("adding")
        source = "def add(x):\n    return x + CONSTANT\n"
        if borrowed:
            (package / "other" / "constants.py").write_text(f"CONSTANT = {constant}\n")
            source += "def _():\n    from bandmark_kernels.other.constants import CONSTANT\n"
            module.CONSTANT = constant
        else:
            source += f"CONSTANT = {constant}\n"
        path.write_text(source)
        monkeypatch.setitem(sys.modules, "adding", module)
        exec(compile(source, path, "exec"), vars(module))
        cache._digest.cache_clear()
        return jit.kernel(module.add)

    return imported


def was_cached(kernel):
    return bool(kernel.stats.cache_hits) and not kernel.stats.cache_misses


def test_each_signature_is_compiled_once(start):
    first, second = start(), start()
    assert (first(1), first(0.5)) == (second(1), second(0.5)) == (2, 1.5)
    assert (was_cached(first), was_cached(second)) == (False, True)


@pytest.mark.parametrize("borrowed", [False, True], ids=["own folder", "another folder"])
def test_a_change_of_source_is_compiled(start, borrowed):
    assert start(1, borrowed)(10) == 11
    assert start(2, borrowed)(10) == 12


def test_a_change_that_a_kernel_cannot_reach_compiles_nothing(start, tmp_path):
    assert jit.awaits_compile(start())
    start()(10)
    for name in ("other/constants.py", "helpers.py"):
        (tmp_path / "package" / name).write_text("CONSTANT = 5\n")
    kernel = start()
    assert (jit.awaits_compile(kernel), kernel(10), was_cached(kernel)) == (False, 11, True)
    assert jit.awaits_compile(start(2))


@pytest.mark.parametrize("known", [jit.KNOWN_NUMBA, set()], ids=["our compiler", "Numba's"])
def test_a_step_works_inside_any_caller(monkeypatch, known):
    monkeypatch.setattr(jit, "KNOWN_NUMBA", known)

    @jit.step
    def halve(x):
        if x < 0:
            raise ValueError("negative")
        return x / 2

    for caller in jit.kernel(lambda x: halve(x) + 1), numba.njit(lambda x: halve(x) + 1):
        assert caller(3) == 2.5
        with pytest.raises(ValueError, match="negative"):
            caller(-1)


def test_a_write_that_fails_leaves_no_stale_code(start, monkeypatch, tmp_path):
    replace = os.replace

    def full_disk(source, target):
        if str(target).endswith(".nbc"):
            raise OSError(errno.ENOSPC, "No space left on device")
        replace(source, target)

    assert start(1)(10) == 11
    with monkeypatch.context() as patch:
        patch.setattr(os, "replace", full_disk)
        assert start(2)(10) == 12
    assert start(2)(10) == 12
    assert not list(tmp_path.rglob("*.tmp*"))


DAMAGE = {
    "empty": lambda content: b"",
    "cut short": lambda content: content[: len(content) // 2],
    "zeros": lambda content: bytes(len(content)),
    "one bit": lambda content: content[:-99] + bytes([content[-99] ^ 1]) + content[-98:],
}


@pytest.mark.parametrize("damage", DAMAGE)
def test_a_damaged_cache_costs_one_compile(start, tmp_path, damage):
    start()(10)
    for path in tmp_path.rglob("*.nb?"):
        path.write_bytes(DAMAGE[damage](path.read_bytes()))
    first, second = start(), start()
    assert first(10) == second(10) == 11
    assert (was_cached(first), was_cached(second)) == (False, True)


def test_the_code_of_another_signature_is_not_run(start, tmp_path):
    kernel = start()
    kernel(1), kernel(0.5)
    one, other = tmp_path.rglob("*.nbc")
    contents = one.read_bytes(), other.read_bytes()
    other.write_bytes(contents[0])
    one.write_bytes(contents[1])
    kernel = start()
    assert (kernel(0.5), kernel(1)) == (1.5, 2)
    assert not kernel.stats.cache_hits


@pytest.mark.parametrize(
    ("owner", "name"),
    [
        (caching, "FunctionCache"),
        (caching, "IndexDataCacheFile"),
        (caching.Cache, "_index_key"),
        (caching.CacheImpl, "filename_base"),
        (caching.CompileResultCacheImpl, "reduce"),
        (caching.CompileResultCacheImpl, "rebuild"),
    ],
)
def test_a_numba_whose_private_parts_have_moved(start, monkeypatch, owner, name):
    start(1)(10)
    monkeypatch.delattr(owner, name)
    assert [start(constant)(10) for constant in (1, 2)] == [11, 12]
