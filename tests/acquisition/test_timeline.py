"""Onsets must reach the right samples, whatever a stream's stamps are like."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from ssvep_app.acquisition.buffer import Buffer
from ssvep_app.acquisition.samples import Samples
from tests.acquisition.stamps import (
    START,
    bursts,
    chunks,
    coarse_timer,
    counted,
    exact,
    jittered,
    jittered_bursts,
    long_bursts,
    long_chunks,
    milliseconds,
    own_clock,
    true_times,
)

TRIAL = 6.0


def play(times, stamps, arrivals, sfreq, onsets, counter=None, wait=1):
    """Feed a buffer as a recorder would, and give each trial's cut and its error in samples."""
    arrivals = np.maximum.accumulate(arrivals)
    samples = Samples(times[np.newaxis], stamps, np.zeros(len(times)), arrivals, counter)
    buffer = Buffer(1, sfreq, 66.0)
    cuts = []
    for onset in onsets:
        due = np.searchsorted(arrivals, onset + TRIAL + wait, side="right")
        for stop in (max(buffer.count, min(due, round(3 * sfreq))), due):
            buffer.add(samples[buffer.count : stop])
        cuts.append(buffer.cut(onset, TRIAL, final=True))
    errors = np.array([cut.data[0, 0] for cut in cuts]) - onsets
    return cuts, errors * sfreq


@pytest.mark.parametrize("error", [0.0004, -0.0004])
@pytest.mark.parametrize(
    "style", [exact, jittered, bursts, jittered_bursts, chunks, own_clock, milliseconds]
)
def test_onsets_stay_within_one_sample_for_30_minutes_and_no_gap_is_seen(style, error):
    random = np.random.default_rng(0)
    times = true_times(1810, 250, error)
    onsets = START + np.arange(10, 1800, 64.0) + random.uniform(0, 1, 28)
    cuts, errors = play(times, *style(times, 250, random), 250, onsets)
    assert np.abs(errors).max() <= 1
    assert [cut.missing for cut in cuts] == [0] * len(cuts)


@pytest.mark.parametrize("sfreq", [125, 1000, 2000])
@pytest.mark.parametrize("style", [exact, jittered, bursts, chunks])
def test_other_rates_are_timed_as_well(style, sfreq):
    random = np.random.default_rng(1)
    times = true_times(130, sfreq)
    onsets = START + np.arange(10, 120, 16.0) + random.uniform(0, 1, 7)
    cuts, errors = play(times, *style(times, sfreq, random), sfreq, onsets)
    assert np.abs(errors).max() <= 1
    assert not any(cut.missing for cut in cuts)


@pytest.mark.parametrize("error", [0.0004, -0.0004])
def test_stamps_counted_at_the_declared_rate_do_not_put_onsets_240_ms_off(error):
    times = true_times(610, 250, error)
    stamps, arrivals = counted(times, 250, np.random.default_rng(2))
    assert abs(stamps[150_000] - times[150_000]) == pytest.approx(0.24, abs=0.01)
    cuts, errors = play(times, stamps, arrivals, 250, START + np.arange(30, 600, 16.0))
    assert np.abs(errors).max() <= 1
    assert cuts[-1].timeline.by_arrival
    assert cuts[-1].timeline.rate == pytest.approx(250 * (1 + error), abs=0.02)


def test_only_stamps_that_are_not_on_our_clock_are_marked_as_timed_by_arrival():
    times = true_times(30, 250)
    marked = {
        style: play(times, *style(times, 250, np.random.default_rng(3)), 250, [START + 15])[0][0]
        for style in (exact, bursts, own_clock)
    }
    assert [cut.timeline.by_arrival for cut in marked.values()] == [False, False, True]


@pytest.mark.parametrize("style", [exact, jittered, bursts])
@pytest.mark.parametrize("step", [-2.0, -0.1, 2.0])
def test_a_clock_that_steps_in_a_trial_is_no_gap_and_mistimes_no_trial(style, step):
    times = true_times(60, 250)
    stamps, arrivals = style(times, 250, np.random.default_rng(4))
    stamps = stamps + step * (np.arange(len(times)) >= 4500)
    cuts, errors = play(times, stamps, arrivals, 250, START + np.array([15.0, 31.0, 47.0]))
    assert np.abs(errors).max() <= 1
    assert not any(cut.missing for cut in cuts)


def test_one_stray_stamp_changes_nothing():
    times = true_times(30, 250)
    stamps, arrivals = exact(times, 250, np.random.default_rng(5))
    stamps = stamps - 2.0 * (np.arange(len(times)) == 4500)
    (cut,), errors = play(times, stamps, arrivals, 250, [START + 15])
    assert abs(errors[0]) <= 0.5
    assert cut.missing == 0


def test_a_link_that_stalls_and_catches_up_has_no_gap():
    times = true_times(30, 250)
    stamps, arrivals = bursts(times, 250, np.random.default_rng(6))
    held = np.flatnonzero((times > START + 16) & (times < START + 17.5))
    stamps[held] = arrivals[held] = times[held[-1]] + np.arange(len(held)) * 1e-6
    (cut,), errors = play(times, stamps, arrivals, 250, [START + 15])
    assert abs(errors[0]) <= 1
    assert cut.missing == 0


@pytest.mark.parametrize("style", [exact, own_clock])
def test_a_reader_that_stalls_for_10_s_still_cuts_the_trial_and_not_the_newest_samples(style):
    times = true_times(45, 250)
    stamps, arrivals = style(times, 250, np.random.default_rng(7))
    arrivals[(times > START + 18) & (times < START + 31)] = START + 31.001
    samples = Samples(times[np.newaxis], stamps, 0 * times, np.maximum.accumulate(arrivals))
    buffer = Buffer(1, 250, 66.0)
    buffer.add(samples[:500])
    buffer.add(samples[500 : np.count_nonzero(times < START + 31)])
    cut = buffer.cut(START + 15, TRIAL)
    assert cut.data[0, 0] == pytest.approx(START + 15, abs=0.004)
    assert (cut.missing, cut.data.shape) == (0, (1, 1500))


@given(
    style=st.sampled_from([exact, jittered, bursts, own_clock]),
    at=st.floats(8, 20.5),
    packets=st.integers(1, 100),
    seed=st.integers(0, 99),
)
def test_a_gap_keeps_its_place_and_size_and_is_not_smeared(style, at, packets, seed):
    times = true_times(45, 250)
    stamps, arrivals = style(times, 250, np.random.default_rng(seed))
    first = int(at * 250) // 9 * 9
    kept = np.r_[:first, first + 9 * packets : len(times)]
    lost = times[first], times[first + 9 * packets]
    onsets = START + np.array([15.0, 26.0])
    cuts, errors = play(times[kept], stamps[kept], arrivals[kept], 250, onsets)
    in_trial = max(0.0, min(lost[1], START + 21) - max(lost[0], START + 15))
    assert cuts[0].missing == pytest.approx(in_trial, abs=0.01) or lost[1] > START + 21
    assert (cuts[0].missing > 0.02) == (in_trial > 0.02) or abs(in_trial - 0.02) < 0.01
    assert lost[0] < START + 15 < lost[1] or abs(errors[0]) <= 1
    assert cuts[1].missing == 0
    assert abs(errors[1]) <= 1


def test_one_lost_sample_shows_where_stamps_are_exact():
    times = np.delete(true_times(30, 250), 4500)
    (cut,), _ = play(times, times, times + 0.001, 250, [START + 15])
    assert cut.missing == pytest.approx(0.004, abs=1e-4)


def test_many_lost_packets_in_a_trial_add_up():
    times = true_times(30, 250)
    times = np.delete(times, [start + k for start in range(4000, 5000, 100) for k in range(5)])
    (cut,), errors = play(times, times, times + 0.001, 250, [START + 15])
    assert cut.missing == pytest.approx(50 / 250, abs=0.002)
    assert abs(errors[0]) <= 0.5


def test_a_trial_is_not_cut_before_its_samples_have_come():
    times = true_times(20, 250)
    buffer = Buffer(1, 250, 66.0)
    buffer.add(Samples(times[np.newaxis], times, 0 * times, times))
    assert buffer.cut(START + 15, TRIAL) is None
    assert buffer.cut(START + 15, TRIAL, final=True).missing == pytest.approx(1.0, abs=0.02)


def test_a_trial_that_has_left_the_buffer_counts_as_missing():
    times = true_times(100, 250)
    buffer = Buffer(1, 250, 20.0)
    buffer.add(Samples(times[np.newaxis], times, 0 * times, times))
    assert buffer.cut(START + 15, TRIAL).missing == pytest.approx(TRIAL, abs=0.01)


@given(st.lists(st.integers(0, 700), min_size=1, max_size=12))
def test_the_buffer_holds_the_newest_samples_however_they_come(sizes):
    buffer = Buffer(2, 100, 5.0)
    for size in sizes:
        numbers = np.arange(buffer.count, buffer.count + size, dtype=float)
        buffer.add(Samples(np.stack([numbers, -numbers]), numbers, numbers, numbers))
    first, held = buffer.since(0)
    assert first == max(0, sum(sizes) - 500)
    assert held.data[1].tolist() == [-number for number in range(first, sum(sizes))]


@pytest.mark.parametrize("style", [long_chunks, long_bursts])
@pytest.mark.parametrize("seed", range(8))
def test_chunks_of_2_s_show_no_false_gap_and_a_lost_one_shows(style, seed):
    times = true_times(50, 250)
    stamps, arrivals = style(times, 250, np.random.default_rng(seed))
    cuts, errors = play(times, stamps, arrivals, 250, START + np.array([3.3, 15.0, 31.7]), wait=3)
    assert [cut.missing for cut in cuts] == [0] * 3
    assert np.abs(errors).max() <= 0.02 * 250
    first = 4000 + 500 * (seed % 2)
    kept = np.r_[:first, first + 500 : len(times)]
    (cut,), _ = play(times[kept], stamps[kept], arrivals[kept], 250, [START + 15], wait=3)
    assert cut.missing == pytest.approx(2, abs=0.05)


@pytest.mark.parametrize("wrap", [128, 2**32])
def test_a_counter_shows_a_loss_of_20_ms_that_the_stamps_hide(wrap):
    times = true_times(30, 250)
    stamps, arrivals = coarse_timer(times, 250, np.random.default_rng(0))
    kept = np.r_[:4500, 4505 : len(times)]
    heard = times[kept], stamps[kept], arrivals[kept], 250, [START + 15]
    assert play(*heard)[0][0].missing == 0
    (cut,), _ = play(*heard, counter=1.0 * (kept % wrap))
    assert cut.missing == pytest.approx(0.02, abs=1e-4)


def test_a_counter_that_is_reset_is_no_gap_and_a_long_loss_is_counted_once():
    times, numbers = true_times(30, 250), np.arange(7500.0)
    (cut,), _ = play(times, times, times, 250, [START + 15], np.r_[numbers[3000:], :3000])
    assert cut.missing == 0
    kept = np.r_[:4200, 4500:7500]  # over two rounds of the counter
    (cut,), _ = play(*[times[kept]] * 3, 250, [START + 15], numbers[kept] % 128)
    assert cut.missing == pytest.approx(1.2, abs=0.004)
