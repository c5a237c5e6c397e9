"""A compressed stretch of a file, read like a file, without holding it in memory."""

import io
import zlib
from typing import Any, BinaryIO

CHUNK_BYTES = 1 << 16


class Inflated(io.RawIOBase):
    """Bytes `start` to `end` of a stream, through zlib. Seeking back starts over, so read in order."""

    def __init__(self, stream: BinaryIO, start: int, end: int) -> None:
        self._stream, self._start, self._end = stream, start, end
        self._rewind()

    def _rewind(self) -> None:
        self._zlib, self._fetched, self._position = zlib.decompressobj(), self._start, 0

    def _next(self, most: int) -> bytes:
        while not self._zlib.eof:
            packed = self._zlib.unconsumed_tail
            if not packed:
                self._stream.seek(self._fetched)
                packed = self._stream.read(min(CHUNK_BYTES, self._end - self._fetched))
                self._fetched += len(packed)
            data = self._zlib.decompress(packed, min(most, CHUNK_BYTES))
            if data or not packed:
                self._position += len(data)
                return data
        return b""

    def readinto(self, buffer: Any) -> int:
        data = self._next(len(buffer))
        buffer[: len(data)] = data
        return len(data)

    def seek(self, offset: int, whence: int = io.SEEK_SET) -> int:
        target = {io.SEEK_SET: offset, io.SEEK_CUR: self._position + offset}[whence]
        if target < self._position:
            self._rewind()
        while self._position < target and self._next(target - self._position):
            pass
        return self._position

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return True
