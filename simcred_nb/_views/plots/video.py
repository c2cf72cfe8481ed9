"""Regions as the prior's success probability sweeps, as a video."""

import shutil
import subprocess
from collections.abc import Iterable
from pathlib import Path

from PIL import Image

from ..._support.files import replacing

_FRAMES_PER_SECOND = 6


def find_ffmpeg() -> str | None:
    try:
        import imageio_ffmpeg

        return str(imageio_ffmpeg.get_ffmpeg_exe())
    except (ImportError, RuntimeError):
        return shutil.which("ffmpeg")


def write_video(pictures: Iterable[Image.Image], stem: Path) -> Path:
    """Write stem.mp4, or stem.gif when there is no ffmpeg."""
    frames = list(pictures)
    ffmpeg = find_ffmpeg()
    path = stem.with_name(stem.name + (".mp4" if ffmpeg else ".gif"))
    with replacing(path) as scratch:
        if ffmpeg is None:
            frames[0].save(
                scratch, save_all=True, append_images=frames[1:], duration=1000 // _FRAMES_PER_SECOND, loop=0
            )
            return path
        source = (
            f"-f rawvideo -pix_fmt rgb24 -s {frames[0].width}x{frames[0].height} -r {_FRAMES_PER_SECOND} -i -"
        )
        command = [
            ffmpeg,
            *f"-v error {source} -c:v libx264 -pix_fmt yuv420p -crf 20".split(),
            str(scratch.resolve()),
        ]
        done = subprocess.run(
            command, input=b"".join(frame.tobytes() for frame in frames), capture_output=True
        )
        if done.returncode:
            raise RuntimeError(
                f"ffmpeg could not write {path}: {done.stderr.decode(errors='replace').strip()}"
            )
    return path
