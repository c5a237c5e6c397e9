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

    def readinto(self, buffer: Any) -> int:
        data = b""
        while not (data or self._zlib.eof):
            packed = self._zlib.unconsumed_tail
            if not packed:
                self._stream.seek(self._fetched)
                packed = self._stream.read(min(CHUNK_BYTES, self._end - self._fetched))
                self._fetched += len(packed)
            data = self._zlib.decompress(packed, min(len(buffer), CHUNK_BYTES))
            if not (packed or data or self._zlib.eof):
                raise ValueError("a compressed variable ends before its checksum")
        buffer[: len(data)] = data
        self._position += len(data)
        return len(data)

    def seek(self, offset: int, whence: int = io.SEEK_SET) -> int:
        target = {io.SEEK_SET: offset, io.SEEK_CUR: self._position + offset}[whence]
        if target < self._position:
            self._rewind()
        while self._position < target and self.read(min(target - self._position, CHUNK_BYTES)):
            pass
        return self._position

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return True
