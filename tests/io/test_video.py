import subprocess
import sys
from pathlib import Path

import imageio_ffmpeg
import numpy as np
import pytest
from PIL import Image, ImageSequence

import tirender
from tests.support.videos import decoded
from tirender import Frame, InputError, InputWarning, OutputError, VideoWriter

COLORS = [(230, 30, 20), (20, 200, 40), (30, 60, 220), (128, 128, 128)]
KINDS = ["mp4", "webm", "gif", "webp"]


@pytest.fixture(autouse=True)
def here(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def plain(color=COLORS[0], size=(32, 16)):
    return np.full((*size[::-1], len(color)), color, np.uint8)


def write(path, frames, fps=25):
    with VideoWriter(path, fps) as writer:
        for frame in frames:
            writer.write(frame)


def listing(folder="."):
    return sorted(path.name for path in Path(folder).iterdir())


@pytest.mark.parametrize("kind", KINDS)
def test_size_count_and_colour_survive_under_any_name(kind):
    name = f"-i: 5%done {{0}} %s.{kind}"
    write(name, map(plain, COLORS))
    assert listing() == [name]
    np.testing.assert_allclose(decoded(name), [plain((*c, 255)) for c in COLORS], atol=3)


@pytest.mark.parametrize("kind", KINDS[1:])
def test_transparency_is_kept_and_leaves_no_trail(kind):
    frames = np.zeros((3, 17, 49, 4), np.uint8)
    for index, frame in enumerate(frames):
        frame[:, 16 * index : 16 * index + 16] = (*COLORS[0], 255)
    write(f"a.{kind}", frames)
    np.testing.assert_allclose(decoded(f"a.{kind}")[..., 3], frames[..., 3], atol=8)


def test_mp4_is_tagged_bt709_starts_fast_and_keeps_full_hd():
    write("a.mp4", [plain(size=(1920, 1080))])
    command = [imageio_ffmpeg.get_ffmpeg_exe(), "-i", "a.mp4", "-f", "rawvideo", "-"]
    done = subprocess.run(command, capture_output=True)
    for fact in (b"h264", b"yuv420p(tv, bt709/bt709/iec61966-2-1", b"1920x1080", b"25 fps"):
        assert fact in done.stderr
    luma = 16 + np.dot(COLORS[0], [0.2126, 0.7152, 0.0722]) * 219 / 255
    assert done.stdout[0] == pytest.approx(luma, abs=1.5)
    data = Path("a.mp4").read_bytes()
    assert data.index(b"moov") < data.index(b"mdat")


def test_mp4_pads_odd_sizes_and_lays_transparency_on_white():
    with pytest.warns(InputWarning) as caught:
        write("a.mp4", [plain((0, 0, 0, 0), (672, 411))] * 2)
    white, padded = (str(warning.message) for warning in caught)
    assert "on white" in white and "672x412" in padded
    assert decoded("a.mp4").shape == (2, 412, 672, 4) and decoded("a.mp4").min() > 252


@pytest.mark.parametrize("kind", ["gif", "webp"])
def test_animations_loop_and_keep_their_rate(kind, recwarn):
    write(f"a.{kind}", map(plain, COLORS * 3), fps=30)
    video = Image.open(f"a.{kind}")
    delays = [frame.copy().info["duration"] for frame in ImageSequence.Iterator(video)]
    assert video.info["loop"] == 0 and sum(delays) == pytest.approx(400, abs=10)
    assert ["30 or 40 ms" in str(w.message) for w in recwarn] == [True] * (kind == "gif")


def test_what_stays_still_in_a_gif_does_not_flicker():
    frames = np.random.default_rng(0).integers(256, size=(3, 32, 32, 3), dtype=np.uint8)
    frames[:, 16:] = frames[0, 16:]
    write("a.gif", frames)
    assert not np.ptp(decoded("a.gif")[:, 16:], axis=0).any()


def test_numbered_frames_make_their_folder_and_replace_a_longer_run():
    pattern = "a/{b}%s/5%-%03d.png"
    frame = Frame(rgba=plain((1, 2, 3, 4)), depth=np.ones((16, 32), np.float32))
    write(pattern, [frame] * 3)
    with pytest.warns(InputWarning, match="removed 2"):
        write(pattern, [frame])
    assert listing("a/{b}%s") == ["5%-000.npz", "5%-000.png"]
    np.testing.assert_array_equal(Image.open("a/{b}%s/5%-000.png"), frame.rgba)
    np.testing.assert_array_equal(np.load("a/{b}%s/5%-000.npz")["depth"], frame.depth)


def test_outputs_that_a_video_cannot_hold_are_named():
    with pytest.warns(InputWarning, match="leaves out depth"):
        write("a.webp", [Frame(rgba=plain((0, 0, 0, 255)), depth=np.ones((16, 32)))])


@pytest.mark.parametrize(
    ("name", "frames", "fps", "words"),
    [
        ("a.avi", [], 25, ".mp4"),
        ("a.png", [], 25, "%04d"),
        ("no/a.mp4", [], 25, "does not exist"),
        ("a.mp4", [], 0, "fps"),
        ("a.gif", [], 60, "at most 50"),
        ("a.mp4", [], 25, "no frames"),
        ("a.mp4", [np.zeros((4, 4, 3))], 25, "uint8"),
        ("a.mp4", [Frame()], 25, "empty"),
        ("a.gif", [plain(), plain(size=(8, 8))], 25, "one size"),
    ],
)
def test_bad_input_leaves_nothing(name, frames, fps, words):
    with pytest.raises(InputError, match=words):
        write(name, frames, fps)
    assert not listing()


@pytest.mark.parametrize(("name", "read"), [("a.webp", "a.webp"), ("%d.png", "7.png")])
def test_no_frame_replaces_a_file_that_the_scene_reads(name, read):
    Path(read).write_text("texture")
    with pytest.raises(InputError, match="the scene reads"):
        write(name, [Frame(rgba=plain((0, 0, 0, 255)), _sources=(Path(read),))])
    assert listing() == [read] and Path(read).read_text() == "texture"


def test_the_callers_error_passes_through_and_the_old_video_stays():
    Path("a.mp4").write_text("old")
    with pytest.raises(FileNotFoundError), tirender.VideoWriter("a.mp4") as writer:
        writer.write(plain())
        Path("gone").read_text()
    assert listing() == ["a.mp4"] and Path("a.mp4").read_text() == "old"


@pytest.mark.skipif(sys.platform == "win32", reason="needs a limit on file size")
@pytest.mark.parametrize("kind", KINDS)
def test_running_out_of_room_is_one_error(kind):
    import resource

    frames = np.random.default_rng(0).integers(256, size=(8, 64, 64, 3), dtype=np.uint8)
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    with pytest.raises(OutputError, match=rf"a\.{kind}: cannot be written .*too large.*place$"):
        resource.setrlimit(resource.RLIMIT_FSIZE, (2000, limits[1]))
        try:
            write(f"a.{kind}", frames)
        finally:
            resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    assert not listing()
