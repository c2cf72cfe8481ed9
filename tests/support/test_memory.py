"""The limits of control groups, in a folder that is laid out as Linux does."""

import psutil
import pytest

from simcred_nb._support import memory

SPARE = 50e6


@pytest.mark.parametrize(
    ("membership", "limited"),
    [
        ("0::/", "memory.max"),
        ("0::/users/job", "users/memory.max"),
        ("0::/users/job", "users/job/memory.max"),
        ("5:cpu:/\n4:memory:/users/job", "memory/users/job/memory.limit_in_bytes"),
        ("4:memory:/docker/unseen", "memory/memory.limit_in_bytes"),
    ],
)
def test_the_tightest_limit_counts(tmp_path, monkeypatch, membership, limited):
    monkeypatch.setattr(memory, "_GROUPS", tmp_path)
    monkeypatch.setattr(memory, "_MEMBERSHIP", tmp_path / "own")
    (tmp_path / "own").write_text(membership)
    (tmp_path / "memory.max").write_text("max")
    assert memory.available_memory() > 2 * SPARE
    (tmp_path / limited).parent.mkdir(parents=True, exist_ok=True)
    (tmp_path / limited).write_text(str(int(psutil.Process().memory_info().rss + SPARE)))
    assert memory.available_memory() == pytest.approx(SPARE, rel=0.2)
