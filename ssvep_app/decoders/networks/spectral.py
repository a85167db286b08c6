"""The front end's convolutions, as products of spectra. Signals are (maps, windows, samples)."""

import math
from typing import Any

import numpy as np
from scipy.fft import next_fast_len

from ssvep_app.base.arrays import FloatArray
from ssvep_app.decoders.networks.architecture import (
    BATCH_NORM_EPSILON,
    TEMPORAL_GAIN,
    Architecture,
)
from ssvep_app.decoders.networks.backend import tf

Tensor = Any


class FirstStage:
    """Spatial filters, temporal filters, batch norm, ELU and pooling: most of a network's work.

    Both filters are linear, so the channels are mixed first and each map is filtered once.
    """

    def __init__(self, network: Architecture) -> None:
        self.network = network
        self.size = next_fast_len(network.samples + network.front.length // 2, real=True)
        self.bins = self.size // 2 + 1

    def spectra(self, windows: Tensor) -> Tensor:
        """Turn (windows, channels, samples) into (channels, windows, real and imaginary bins)."""
        spectra = tf.signal.rfft(tf.transpose(windows, (1, 0, 2)), [self.size])
        return tf.reshape(_pairs(spectra), (self.network.channels, -1, 2 * self.bins))

    def infer(
        self, spectra: Tensor, spatial: Tensor, temporal: Tensor, scale: Tensor, offset: Tensor
    ) -> Tensor:
        """Run with batch norm as a known scale and offset for each map."""
        _, filtered = self._filter(spectra, spatial * scale, self._response(temporal))
        return average_pool(self._activate(filtered + offset[:, None]), self.network.front.pools[0])

    def train(
        self, spectra: Tensor, spatial: Tensor, temporal: Tensor, gamma: Tensor, beta: Tensor
    ) -> tuple[Tensor, Tensor, Tensor]:
        """Run with the batch's own statistics. Give the output, and that mean and variance."""
        maps, samples, pool = self.network.maps, self.network.samples, self.network.front.pools[0]

        @tf.custom_gradient
        def stage(spatial: Tensor, response: Tensor, gamma: Tensor, beta: Tensor) -> Any:
            mixed, filtered = self._filter(spectra, spatial, response)
            count = tf.cast(tf.shape(filtered)[1], tf.float32)
            mean = tf.reduce_mean(filtered, axis=1)
            variance = tf.maximum(_row_dots(filtered, filtered) / count - mean * mean, 0.0)
            precision = tf.math.rsqrt(variance + BATCH_NORM_EPSILON)
            scale = gamma * precision
            active = self._activate(filtered * scale[:, None] + (beta - mean * scale)[:, None])

            def gradient(d_pooled: Tensor, *_: Tensor) -> tuple[Tensor, ...]:
                d_active = _spread(d_pooled, pool, samples)
                d_normed = tf.raw_ops.EluGrad(gradients=d_active, outputs=active)
                d_normed = tf.reshape(d_normed, (maps, -1))
                d_beta = tf.reduce_sum(d_normed, axis=1)
                d_gamma = (_row_dots(d_normed, filtered) - mean * d_beta) * precision
                # Batch norm takes out the gradient's mean and its part along the signal. Its
                # factor `scale` waits until the arrays are small.
                along = d_gamma * precision / count
                level = d_beta / count - along * mean
                d_filtered = d_normed - (filtered * along[:, None] + level[:, None])
                d_spatial, d_response = self._filter_gradient(d_filtered, spectra, mixed, response)
                return d_spatial * scale, d_response * scale[:, None, None], d_gamma, d_beta

            return (average_pool(active, pool), mean, variance), gradient

        return stage(spatial, self._response(temporal), gamma, beta)

    def _response(self, temporal: Tensor) -> Tensor:
        """Give each map's frequency response, as (maps, bins, real and imaginary)."""
        front = self.network.front
        basis = TEMPORAL_GAIN * _fourier(_delays(front.length), self.size)
        response = tf.matmul(temporal, basis, transpose_a=True, transpose_b=True)
        return tf.reshape(tf.tile(response, (1, front.depth)), (self.network.maps, self.bins, 2))

    def _filter(self, spectra: Tensor, spatial: Tensor, response: Tensor) -> tuple[Tensor, Tensor]:
        maps, channels = self.network.maps, self.network.channels
        mixed = tf.matmul(spatial, tf.reshape(spectra, (channels, -1)), transpose_a=True)
        mixed = _complex(tf.reshape(mixed, (maps, -1, self.bins, 2)))
        filtered = tf.signal.irfft(_times(mixed, _complex(response)), [self.size])
        return mixed, tf.reshape(stretch(filtered, 0, self.network.samples), (maps, -1))

    def _filter_gradient(
        self, d_filtered: Tensor, spectra: Tensor, mixed: Tensor, response: Tensor
    ) -> tuple[Tensor, Tensor]:
        """The adjoint of an inverse FFT is a forward one, and that of a product its conjugate."""
        maps, channels = self.network.maps, self.network.channels
        share = _bin_shares(self.size)[:, None]
        d_filtered = tf.reshape(d_filtered, (maps, -1, self.network.samples))
        d_product = tf.signal.rfft(d_filtered, [self.size])
        d_response = _pairs(tf.reduce_sum(d_product * tf.math.conj(mixed), axis=1)) * share
        d_mixed = _pairs(_times(d_product, tf.math.conj(_complex(response * share))))
        d_spatial = tf.matmul(
            tf.reshape(spectra, (channels, -1)), tf.reshape(d_mixed, (maps, -1)), transpose_b=True
        )
        return d_spatial, d_response

    def _activate(self, normed: Tensor) -> Tensor:
        return tf.reshape(tf.nn.elu(normed), (self.network.maps, -1, self.network.samples))


def convolve(signal: Tensor, kernel: Tensor) -> Tensor:
    """Convolve as Keras does with "same" padding. `kernel` is (length, maps, new maps).

    The signal is short here, so matrices do the transforms, and they leave each frequency's maps
    side by side for one batched product.
    """
    length, maps, outputs = kernel.shape
    samples = signal.shape[-1]
    size = samples + length // 2
    forward = _fourier(np.arange(samples), size)
    backward = forward * np.repeat(_bin_shares(size), 2)[:, None]
    bins = len(forward) // 2

    response = tf.matmul(_fourier(_delays(length), size), tf.reshape(kernel, (length, -1)))
    real, imaginary = tf.unstack(tf.reshape(response, (bins, 2, maps, outputs)), axis=1)
    product = tf.concat([tf.concat([real, imaginary], 2), tf.concat([-imaginary, real], 2)], 1)
    spectra = tf.matmul(forward, tf.reshape(signal, (-1, samples)), transpose_b=True)
    spectra = tf.matmul(product, tf.reshape(spectra, (bins, 2 * maps, -1)), transpose_a=True)
    filtered = tf.matmul(tf.reshape(spectra, (2 * bins, -1)), backward, transpose_a=True)
    return tf.reshape(filtered, (outputs, -1, samples))


def average_pool(signal: Tensor, pool: int) -> Tensor:
    """Average each `pool` samples, dropping those left over."""
    maps, _, samples = signal.shape
    steps = samples // pool
    matrix = _pooling(pool, steps)
    whole = stretch(signal, 0, steps * pool)
    return tf.reshape(tf.matmul(tf.reshape(whole, (-1, len(matrix))), matrix), (maps, -1, steps))


def stretch(values: Tensor, first: int, length: int) -> Tensor:
    """Take a part of the last of three axes. Indexing does the same, with a far slower gradient."""
    if length == values.shape[-1]:
        return values
    return tf.slice(values, (0, 0, first), (-1, -1, length))


def _spread(d_pooled: Tensor, pool: int, samples: int) -> Tensor:
    """The gradient of `average_pool`."""
    maps, _, steps = d_pooled.shape
    matrix = _pooling(pool, steps).T
    whole = tf.matmul(tf.reshape(d_pooled, (-1, len(matrix))), matrix)
    whole = tf.reshape(whole, (maps, -1, steps * pool))
    return tf.pad(whole, [(0, 0), (0, 0), (0, samples % pool)]) if samples % pool else whole


def _pooling(pool: int, steps: int) -> FloatArray:
    """A matrix that pools several steps at once, which is faster than a mean over a short axis."""
    return np.repeat(np.eye(math.gcd(steps, 16), dtype=np.float32), pool, axis=0) / pool


def _delays(length: int) -> FloatArray:
    """How long each tap of a Keras "same" convolution delays the signal, in samples."""
    return (length - 1) // 2 - np.arange(length, dtype=np.float64)


def _fourier(times: Any, size: int) -> FloatArray:
    """The real FFT of `size` points as a matrix: (real and imaginary bins, times)."""
    phase = -2 * np.pi / size * np.outer(np.arange(size // 2 + 1), times)
    return np.stack([np.cos(phase), np.sin(phase)], 1).reshape(-1, len(times)).astype(np.float32)


def _bin_shares(size: int) -> FloatArray:
    """Each bin's weight in the inverse transform: all but 0 Hz and half the rate count twice."""
    bins = np.arange(size // 2 + 1)
    return (np.where(2 * bins % size == 0, 1, 2) / size).astype(np.float32)


def _times(spectra: Tensor, response: Tensor) -> Tensor:
    """Multiply each map's windows by its response. Copying beats a complex broadcast."""
    maps, windows = tf.unstack(tf.shape(spectra)[:2])
    return spectra * tf.gather(response, tf.broadcast_to(tf.range(maps)[:, None], (maps, windows)))


def _row_dots(left: Tensor, right: Tensor) -> Tensor:
    return tf.reshape(tf.matmul(left[:, None], right[:, None], transpose_b=True), (-1,))


def _complex(pairs: Tensor) -> Tensor:
    return tf.bitcast(pairs, tf.complex64)


def _pairs(values: Tensor) -> Tensor:
    return tf.bitcast(values, tf.float32)
