"""Whatever happens to the cache's files, they give what was kept or nothing."""

import os
from concurrent.futures import ThreadPoolExecutor

import numpy as np
from hypothesis import given, strategies as st

from sandbox.host import cache

KEPT = ["crashed", [0.2, 1.5]]


def test_no_cut_or_changed_byte_gives_other_values(tmp_path):
    cache.keep(path := tmp_path / "entry.npz", KEPT, compressed=True)
    assert [each.tolist() for each in cache.recall(path)] == KEPT
    whole = path.read_bytes()
    changed = [whole[:n] + bytes([byte ^ 0x41]) + whole[n + 1 :] for n, byte in enumerate(whole)]
    for number, damaged in enumerate([b"", whole[:99], whole[:-1], *changed]):
        (path := tmp_path / f"{number}.npz").write_bytes(damaged)
        assert (found := cache.recall(path)) is None or [each.tolist() for each in found] == KEPT


def test_nor_does_a_changed_shape(tmp_path):
    cache.keep(path := tmp_path / "entry.npz", [np.zeros(90_000)])
    path.write_bytes(path.read_bytes().replace(b"(90000,)", b"(10000,)"))
    assert cache.recall(path) is None


def test_writers_at_the_same_time_leave_one_whole_result(tmp_path):
    def write_and_read(number):
        cache.keep(tmp_path / "entry.npz", [np.full(20_000, number)] * 2)
        return cache.recall(tmp_path / "entry.npz")

    with ThreadPoolExecutor(4) as writers:
        found = [each for each in writers.map(write_and_read, range(20)) if each]
    assert found and all(np.ptp(each) == 0 for each in found)
    assert os.listdir(tmp_path) == ["entry.npz"]


def test_the_oldest_files_make_room(tmp_path, monkeypatch):
    monkeypatch.setattr(cache, "_MOST_BYTES", 20_000)
    for number in range(4):
        cache.keep(path := tmp_path / f"{number}.npz", [np.zeros(1000)])
        os.utime(path, (number, number))
    assert sorted(os.listdir(tmp_path)) == ["2.npz", "3.npz"]


@given(*[st.lists(st.binary(max_size=2), max_size=3)] * 2)
def test_keys_differ_even_where_their_parts_join_to_the_same_bytes(one, other):
    assert (cache.digest(*one) == cache.digest(*other)) == (one == other)


def test_a_version_follows_its_files_and_reads_them_once(tmp_path):
    (shader := tmp_path / "a.glsl").write_text("one")
    first = cache.version_of(tmp_path, "*")
    shader.write_text("two")
    assert cache.version_of(tmp_path, "*") == first != cache.version_of.__wrapped__(tmp_path, "*")
