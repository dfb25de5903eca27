"""Lossless compression of a chunk of counts: differences, folded to be positive, split into byte planes, deflated.

All arithmetic wraps at 32 bits, so every int32 comes back, `MISSING_COUNT` included.
"""

import struct
import zlib
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from edgeecg.model.layout import MISSING_COUNT, Counts

_HEADER = struct.Struct("<BB")  # order of the differences, number of byte planes
_CHECKSUM = struct.Struct("<I")
_RAW_DEFLATE = -15


class DamagedChunk(Exception):
    """The bytes are not those that were written for this place."""


class PackedSpan(NamedTuple):
    """Samples `start` to `stop`, as the sound chunks that touch them: (first sample, length, bytes)."""

    start: int
    stop: int
    n_channels: int
    chunks: list[tuple[int, int, bytes]]

    def counts(self) -> Counts:
        """(samples, channels). Each channel lies contiguous in memory, as in a chunk and in the analyses."""
        rows = np.full((self.n_channels, self.stop - self.start), MISSING_COUNT, np.int32)
        for first, length, chunk in self.chunks:
            low, high = max(first, self.start), min(first + length, self.stop)
            if low < high:
                unpacked = _unpacked(chunk, length, self.n_channels)
                rows[:, low - self.start : high - self.start] = unpacked[:, low - first : high - first]
        return rows.T


def encode(counts: Counts, start: int) -> bytes:
    """Compress (samples, channels) counts that begin at sample `start`."""
    by_channel = np.ascontiguousarray(counts.T, "<i4")
    slopes = np.diff(by_channel, prepend=by_channel[:, :1])
    bends = np.diff(slopes, prepend=slopes[:, :1])
    order, residuals = min((1, _fold(slopes)), (2, _fold(bends)), key=lambda choice: np.log1p(choice[1]).sum())
    n_planes = max(1, (int(residuals.max()).bit_length() + 7) // 8)

    # Residuals are noise: searching them for matches gains nothing, but each plane deserves its own Huffman table.
    deflater = zlib.compressobj(wbits=_RAW_DEFLATE, strategy=zlib.Z_RLE)
    body = _HEADER.pack(order, n_planes) + by_channel[:, 0].tobytes()
    for plane in residuals.view(np.uint8).reshape(-1, 4).T[:n_planes]:
        body += deflater.compress(plane.tobytes()) + deflater.flush(zlib.Z_BLOCK)
    body += deflater.flush()
    return body + _checksum(body, start, *counts.shape)


def decode(chunk: bytes, start: int, n_samples: int, n_channels: int) -> Counts:
    """The (samples, channels) counts that `encode` was given, or `DamagedChunk`."""
    if not is_sound(chunk, start, n_samples, n_channels):
        raise DamagedChunk
    return _unpacked(chunk, n_samples, n_channels).T.copy()


def is_sound(chunk: bytes, start: int, n_samples: int, n_channels: int) -> bool:
    return chunk[-_CHECKSUM.size :] == _checksum(chunk[: -_CHECKSUM.size], start, n_samples, n_channels)


@lru_cache(maxsize=24)  # the live view reads the last few seconds again and again
def _unpacked(chunk: bytes, n_samples: int, n_channels: int) -> Counts:
    """(channels, samples), read-only."""
    body = chunk[: -_CHECKSUM.size]
    order, n_planes = _HEADER.unpack_from(body)
    firsts = np.frombuffer(body, "<i4", n_channels, _HEADER.size)
    inflated = zlib.decompress(body[_HEADER.size + firsts.nbytes :], _RAW_DEFLATE)
    planes = np.frombuffer(inflated, np.uint8).reshape(n_planes, n_channels, n_samples)

    folded = planes[-1].astype(np.uint32)
    for plane in planes[-2::-1]:
        folded <<= 8
        folded |= plane
    values = ((folded >> 1) ^ -(folded & 1)).view(np.int32)
    for _ in range(order):
        np.cumsum(values, axis=1, out=values)
    values += firsts[:, None]
    values.flags.writeable = False
    return values


def _fold(values: Counts) -> NDArray[np.uint32]:
    """0, -1, 1, -2 ... become 0, 1, 2, 3 ..., so that small values have empty high bytes."""
    return ((values << 1) ^ (values >> 31)).view("<u4")


def _checksum(body: bytes, start: int, n_samples: int, n_channels: int) -> bytes:
    """Covers the chunk's place and shape too, so that sound bytes at a wrong time are caught."""
    return _CHECKSUM.pack(zlib.crc32(body, zlib.crc32(struct.pack("<3q", start, n_samples, n_channels))))
