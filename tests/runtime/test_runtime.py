import pickle
import threading

import numpy as np
import pytest

from zxtn.runtime import distinct, jit, threads
from zxtn.runtime.bits import mask_of, members
from zxtn.runtime.budget import Budget, format_size, parse_size
from zxtn.runtime.simd import (
    WIDTH,
    any_bit,
    choose,
    count_bits,
    exchange,
    lane_sum,
    load,
    load_words,
    prefetch,
    splat,
    splat_word,
    store,
    store_words,
    unzip,
    zipped,
)
from zxtn.runtime.threads import over_ranges


@jit.kernel
def every_vector_operation(source, target, mask):
    prefetch(source, 0)
    even, odd = unzip(load(source, 0), load(source, WIDTH))
    low, high = zipped(exchange(even, mask) * choose(odd, splat(2.0), splat(3.0)), odd / even - odd + even)
    store(target, 0, low)
    store(target, WIDTH, high)
    return lane_sum(odd)


@pytest.mark.parametrize("mask", range(WIDTH))
def test_vectors_mean_the_same_compiled_and_interpreted(mask):
    source = np.random.default_rng(mask).normal(size=2 * WIDTH).view(complex)
    real, imag = source.real, source.imag
    for run in (every_vector_operation, jit.compiled(every_vector_operation)):
        target = np.zeros(WIDTH, dtype=complex)
        assert run(source, target, mask) == pytest.approx(imag.sum())
        scaled = np.where(imag < 0, 2, 3) * real[np.arange(WIDTH) ^ mask]
        np.testing.assert_allclose(target, scaled + 1j * (imag / real - imag + real))


@jit.kernel
def every_word_operation(words, word):
    first, second = load_words(words, 0), load_words(words, WIDTH)
    store_words(words, 1, first & ~second | second ^ splat_word(word))
    return count_bits(first), any_bit(first), any_bit(first & ~first)


@pytest.mark.parametrize("lane", range(WIDTH))
def test_words_mean_the_same_compiled_and_interpreted(lane):
    for run in (every_word_operation, jit.compiled(every_word_operation)):
        words = np.random.default_rng(lane).integers(-(2**63), 2**63, size=2 * WIDTH)
        words[:WIDTH] = -5 * (np.arange(WIDTH) == lane)
        expected = words[:WIDTH] & ~words[WIDTH:] | words[WIDTH:] ^ -77
        assert run(words, -77) == (63, True, False)
        assert words[1 : WIDTH + 1].tolist() == expected.tolist()


@pytest.mark.parametrize("count", [0, 3, 200])
def test_bit_masks(count):
    positions = sorted(np.random.default_rng(0).permutation(900)[:count].tolist(), reverse=True)
    assert members(mask_of(positions)) == positions


def test_sizes():
    assert [parse_size(text) for text in ("512M", "1.5 GiB", "2kb", "100", 7)] == [2**29, 3 * 2**29, 2048, 100, 7]
    assert format_size(3 * 2**29) == "1.5 GiB"


def test_a_budget_can_be_narrowed_and_sent_to_another_process():
    budget = Budget(100, "1M")
    assert budget.limited_to(1).remaining <= 1 < budget.remaining
    assert pickle.loads(pickle.dumps(budget)).fits(50, 2**20)
    assert not budget.fits(50, 2**20 + 1)
    assert not budget.fits(101, 1)


def test_ranges_are_covered_once():
    assert [item for share in over_ranges(range, 3, 20) for item in share] == list(range(3, 20))


def test_an_error_in_any_share_reaches_the_caller():
    for place in (0, 9):
        with pytest.raises(ZeroDivisionError):
            over_ranges(lambda first, end, place=place: [1 / (item - place) for item in range(first, end)], 0, 10)


def test_shares_are_done_where_no_thread_may_start(monkeypatch):
    def refuse(thread):
        raise RuntimeError("can't start new thread")

    monkeypatch.setattr(threading.Thread, "start", refuse)
    monkeypatch.setattr(threads, "_helpers", threads._helpers.__wrapped__)
    monkeypatch.setattr(threads, "core_count", lambda: 3)
    assert over_ranges(range, 0, 6) == [range(2), range(2, 4), range(4, 6)]


@pytest.mark.parametrize("in_a_kernel", [False, True])
@pytest.mark.parametrize("count", [0, 1, 300])
def test_distinct_values_are_found_and_numbered_as_they_appear(count, in_a_kernel, monkeypatch):
    monkeypatch.setattr(distinct, "repays_compiling", lambda kernel, steps: in_a_kernel)
    keys = np.random.default_rng(0).integers(-50, 50, count) * (2**56 + 64)
    seen = list(dict.fromkeys(keys.tolist()))
    firsts, numbers = distinct.numbered(keys)
    assert firsts.tolist() == [keys.tolist().index(key) for key in seen]
    assert numbers.tolist() == [seen.index(key) for key in keys.tolist()]
    assert distinct.distinct(keys).tolist() == sorted(seen)
