import atexit
import os
import shutil
import sys

import platformdirs
import pytest

import tirender
from tests.support import tiny
from tirender.device import backends, cache, notice
from tirender.device.backends import Status


def names(folder):
    return sorted(path.name for path in folder.iterdir())


@pytest.fixture(scope="module")
def filled(tmp_path_factory):
    """A cache that two processes have filled at once."""
    root = tmp_path_factory.mktemp("cache")
    for process in [tiny.start("tiny.count()", TIRENDER_CACHE=root) for _ in range(2)]:
        assert not tiny.finish(process)
    return root


@pytest.fixture
def kernels(filled, tmp_path, monkeypatch):
    monkeypatch.setenv("TIRENDER_CACHE", str(shutil.copytree(filled, tmp_path / "cache")))
    return tmp_path / "cache" / "kernels-cpu"


def test_two_processes_leave_a_sound_cache_which_is_kept(kernels):
    before = names(kernels)
    assert cache.kernels("cpu") == kernels
    assert names(kernels) == before and cache.INDEX in before and len(before) > 1


DAMAGE = {
    "empty": lambda data: b"",
    "truncated": lambda data: data[:-40],
    "garbage": lambda data: data[:22] + b"\xfe" * (len(data) - 22),
    "one bit": lambda data: data[:120] + bytes([data[120] ^ 1]) + data[121:],
    "missing": None,
}


@pytest.mark.parametrize("pattern", ["*.tic", cache.INDEX])
@pytest.mark.parametrize("damage", DAMAGE)
def test_a_damaged_cache_is_emptied(kernels, pattern, damage):
    path = next(kernels.glob(pattern))
    path.write_bytes(DAMAGE[damage](path.read_bytes())) if DAMAGE[damage] else path.unlink()
    assert cache.kernels("cpu") == kernels and not names(kernels)


@pytest.mark.skipif(sys.platform == "win32", reason="it limits the size of files")
def test_a_cache_written_to_a_full_disk_heals(kernels, filled):
    (kernels / cache.INDEX).write_bytes(DAMAGE["garbage"]((kernels / cache.INDEX).read_bytes()))
    full = "import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (100, 100))"
    assert not tiny.finish(tiny.start(f"{full}; tiny.count()"))
    assert {path.stat().st_size for path in kernels.iterdir()} == {100}
    assert not tiny.finish(tiny.start("tiny.count()"))
    assert cache.kernels("cpu") and names(kernels) == names(filled / kernels.name)


def test_a_cache_that_has_grown_too_large_is_emptied(kernels, monkeypatch):
    monkeypatch.setattr(cache, "_LARGEST", 1000)
    assert cache.kernels("cpu") == kernels and not names(kernels)


@pytest.mark.parametrize("written", [0, 2**32])
def test_a_stale_lock_is_removed(kernels, monkeypatch, written):
    before = names(kernels)
    (kernels / cache.LOCK).touch()
    os.utime(kernels / cache.LOCK, (written, written))
    monkeypatch.setattr(cache, "_STALE_SECONDS", 0)
    assert cache.kernels("cpu") == kernels and names(kernels) == before


def test_a_process_that_is_writing_is_waited_for(kernels, monkeypatch):
    before, index = names(kernels), (kernels / cache.INDEX).read_bytes()
    (kernels / cache.INDEX).write_bytes(b"")
    (kernels / cache.LOCK).touch()

    def finish_writing(_):
        (kernels / cache.INDEX).write_bytes(index)
        (kernels / cache.LOCK).unlink(missing_ok=True)

    monkeypatch.setattr(cache.time, "sleep", finish_writing)
    assert cache.kernels("cpu") == kernels and names(kernels) == before


@pytest.mark.parametrize("text", ["", "[1", "7", "[[], 3]", '["here", "no"]', '["here", [0, 1]]'])
def test_a_damaged_record_of_a_gpu_is_replaced(kernels, monkeypatch, text):
    answers = [Status(True, "GPU")]
    monkeypatch.setattr(backends, "_fingerprint", lambda: "here")
    monkeypatch.setattr(backends, "_probe", lambda _: answers.pop())
    kernels.with_name("vulkan.json").write_text(text)
    assert backends.status("vulkan") == backends.status("vulkan") == Status(True, "GPU")


def test_a_cache_with_no_place_is_done_without(monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("TIRENDER_CACHE", f"{__file__}/below a file")
    assert cache.kernels("cpu") is None
    monkeypatch.delenv("TIRENDER_CACHE")
    monkeypatch.setattr(platformdirs, "user_cache_dir", lambda name: f"~/.cache/{name}")
    assert cache.kernels("cpu") is None and not names(tmp_path)


def test_compiling_is_announced_once_and_only_for_what_is_new(kernels, monkeypatch):
    def said(*frames, killed=False):
        """The lines of one more process."""
        lines, at_exit = [], []
        monkeypatch.setattr(notice, "_ready", set())
        monkeypatch.setattr(notice, "_first", {})
        monkeypatch.setattr(atexit, "register", lambda *call: at_exit.append(call))
        with notice.announcing(lines.append):
            for keys in frames:
                with notice.compiling("cpu", tirender.Settings(**keys)):
                    pass
        for function, *arguments in () if killed else at_exit:
            function(*arguments)
        return len(lines)

    assert said({}, {"outputs": "depth"}, killed=True) == 1
    assert said({}, {"outputs": "depth"}) == 1
    assert said({"size": (9, 9), "outputs": ("normal", "linear")}) == 0
    assert [said({}, {"engine": "ray"}) for _ in range(2)] == [1, 0]
    monkeypatch.setattr(notice, "_fingerprint", lambda: "an upgrade")
    assert [said({}) for _ in range(2)] == [1, 0]
    next(kernels.glob("*.tic")).write_bytes(b"")
    assert said({}) == 1
