"""The ways in which amplifiers' programs stamp samples. Each gives stamps and arrivals."""

import numpy as np

START = 85_947.0


def true_times(seconds, sfreq, error=0.0004):
    return START + np.arange(round(seconds * sfreq)) / (sfreq * (1 + error))


def packet_ends(times, size):
    """For each sample, the time of the last one in its packet."""
    return times[np.minimum((np.arange(len(times)) // size + 1) * size - 1, len(times) - 1)]


def packet_delays(times, size, mean, random):
    return random.exponential(mean, len(times) // size + 1).repeat(size)[: len(times)]


def exact(times, sfreq, random):
    return times, packet_ends(times, 8) + packet_delays(times, 8, 0.002, random)


def jittered(times, sfreq, random):
    stamps = times + random.normal(0, 0.002, len(times))
    return stamps, exact(times, sfreq, random)[1] + 0.005


def bursts(times, sfreq, random):
    """Stamped one by one on arrival: 9 samples 10 µs apart, then 35 ms at 250 Hz."""
    sent = packet_ends(times, 9) + packet_delays(times, 9, 1 / sfreq, random)
    return sent + np.arange(len(times)) % 9 * 1e-5, sent + 3e-4


def jittered_bursts(times, sfreq, random):
    jitter = random.normal(0, 0.002, len(times) // 9 + 1).repeat(9)[: len(times)]
    sent = packet_ends(times, 9) + jitter
    return sent + np.arange(len(times)) % 9 * 1e-5, sent + 3e-4


def chunks(times, sfreq, random):
    """Each chunk has one late stamp, from which LSL counts back at the declared rate."""
    sent = packet_ends(times, 32) + packet_delays(times, 32, 0.7 / sfreq, random)
    return sent - (31 - np.arange(len(times)) % 32) / sfreq, sent + 3e-4


def counted(times, sfreq, random):
    """Stamps that count samples at the declared rate, and so drift from the true time."""
    sent = packet_ends(times, 8) + packet_delays(times, 8, 0.002, random)
    return START + np.arange(len(times)) / sfreq, sent


def own_clock(times, sfreq, random):
    stamps, arrivals = exact(times, sfreq, random)
    return 168 + (stamps - START) * 1.0001, arrivals


def milliseconds(times, sfreq, random):
    stamps, arrivals = bursts(times, sfreq, random)
    return 1000 * (stamps - START), arrivals


def long_chunks(times, sfreq, random):
    """Two seconds at once, with one stamp that a coarse timer made late."""
    size = 2 * sfreq
    late = random.uniform(0, 0.0156, len(times) // size + 1).repeat(size)[: len(times)]
    sent = packet_ends(times, size) + late
    return sent - (size - 1 - np.arange(len(times)) % size) / sfreq, sent + 3e-4


def long_bursts(times, sfreq, random):
    sent = long_chunks(times, sfreq, random)[1]
    return sent + np.arange(len(times)) % (2 * sfreq) * 1e-6, sent + 1e-3


def coarse_timer(times, sfreq, random):
    """Packets wait for up to 40 ms, and are stamped on Windows's 15.6 ms timer."""
    sent = (
        packet_ends(times, 4) + random.uniform(0, 0.04, len(times) // 4 + 1).repeat(4)[: len(times)]
    )
    sent = np.ceil(np.maximum.accumulate(sent) / 0.0156) * 0.0156
    return sent, sent + 3e-4
