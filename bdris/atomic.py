"""Writing a file, or several, whole or not at all, and keeping records that survive an interruption."""

import json
import os
import secrets
import shutil
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any, BinaryIO


@contextmanager
def _draft_of(path: str | os.PathLike[str]) -> Iterator[Path]:
    """An empty file, which takes the place of `path` once the block has ended without an error."""
    target = Path(path).expanduser().resolve()
    if not target.parent.is_dir():
        raise FileNotFoundError(f"cannot write {path}: there is no folder {target.parent}")
    if target.exists() and not target.is_file():
        raise OSError(f"cannot write {path}: it is a folder or a device, not a file")
    if not os.access(target.parent, os.W_OK) or (target.exists() and not os.access(target, os.W_OK)):
        raise PermissionError(f"cannot write {path}: it or its folder is read-only")
    # Not tempfile, whose files only their owner can read.
    draft = target.with_name(f".bdris-{secrets.token_hex(8)}.tmp")
    try:
        draft.touch(exist_ok=False)
        if target.exists():
            shutil.copymode(target, draft)
        yield draft
        draft.replace(target)
    finally:
        draft.unlink(missing_ok=True)


@contextmanager
def _synced(draft: Path) -> Iterator[BinaryIO]:
    with draft.open("wb") as stream:
        yield stream
        stream.flush()
        os.fsync(stream.fileno())  # a network disk may tell only now that it is full


@contextmanager
def replacing(path: str | os.PathLike[str]) -> Iterator[BinaryIO]:
    """A stream whose content takes the place of `path` once the block has ended without an error."""
    with _draft_of(path) as draft, _synced(draft) as stream:
        yield stream


def write_together(contents: Mapping[Path, str | bytes]) -> None:
    """Write files and make their folders. None is replaced until all are on the disk."""
    with ExitStack() as drafts:
        for path, content in contents.items():
            path.parent.mkdir(parents=True, exist_ok=True)
            with _synced(drafts.enter_context(_draft_of(path))) as stream:
                stream.write(content.encode() if isinstance(content, str) else content)


def write_whole(path: Path, content: str | bytes) -> None:
    write_together({path: content})


def append_record(path: Path, record: object) -> None:
    """Add a line of JSON to a file."""
    with path.open("a", encoding="utf-8") as file:
        file.write("\n" + json.dumps(record))


def read_records(path: Path) -> Iterator[Any]:
    """The records of a file, if it exists, without any that an interruption or a full disk has torn."""
    for line in path.read_bytes().splitlines() if path.exists() else []:
        with suppress(ValueError):
            yield json.loads(line)
