"""The one place where a user's file becomes text, within limits on its size."""

import codecs
import gzip
import io
import os
import re
import zlib
from collections import deque
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import TypeAlias

import numpy as np

from ..arguments import number_between

MOST_BYTES = 256 * 2**20  # of one file, and of all that one call unpacks
MOST_NUMBERS = 50_000_000  # that one call keeps
LONGEST_LINE = 2**20  # bytes
BLOCK = 2**21  # bytes that are worked on at once

# A path, a file's content, or its name and content. Only a path is ever looked up on disk.
Source: TypeAlias = str | os.PathLike[str] | bytes | tuple[str, bytes]

_GZIP = b"\x1f\x8b"
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_share: ContextVar[float] = ContextVar("share of the limits", default=1.0)


@contextmanager
def unpacking_limit(megabytes: float) -> Iterator[None]:
    """Within this block, the gzipped files of one call may unpack to so many MB together.

    megabytes: of 2²⁰ bytes. It can only lower the usual limit of 256, and lowers the limit on the
        count of numbers in proportion. Other threads keep theirs; `asyncio.to_thread` inherits it.
    """
    share = number_between("megabytes", megabytes, -1) * 2**20 / MOST_BYTES
    token = _share.set(min(max(share, 0), _share.get()))
    try:
        yield
    finally:
        _share.reset(token)


def most_numbers() -> int:
    return max(round(MOST_NUMBERS * _share.get()), min(MOST_NUMBERS, 1_000_000))


@dataclass(frozen=True)
class Text:
    """It stays in bytes, since a list of short lines takes forty times as much memory."""

    name: str
    content: bytes  # in UTF-8 or a legacy code page, with \n after each line
    first_line: int = 1  # in the file, of which this may be a part

    def error(self, problem: str, line: int | None = None) -> ValueError:
        """Lines count from 1."""
        return ValueError(f"{self.name}{f', line {line}' if line else ''}: {problem}")

    @cached_property
    def length(self) -> int:
        """In lines."""
        return self.content.count(b"\n") + 1

    @cached_property
    def start(self) -> str:
        """Enough to recognise a format by, in small letters."""
        return decode(self.content[: 2**15]).lower()

    def check_length(self, most_lines: int) -> None:
        if self.length > most_lines + 1:
            raise self.error(f"it has more lines than the limit of {most_lines:,}")

    def check_words(self, most_words: int, advice: str = "") -> None:
        letters = (np.frombuffer(block.content, np.uint8) > 32 for block in self.blocks(BLOCK))
        if sum(np.count_nonzero(each[:-1] > each[1:]) for each in letters) > most_words:
            limit = f"it has more words and numbers than the limit of {most_words:,}"
            raise self.error(f"{limit}. {advice}" if advice else limit)

    def blocks(self, size: int, first_line: int = 1) -> Iterator["Text"]:
        """Whole lines, of about `size` bytes together."""
        start, line = 0, self.first_line
        while start < len(self.content):
            end = self.content.find(b"\n", start + size) + 1 or len(self.content)
            block = Text(self.name, self.content[start:end], line)
            start, line = end, line + block.length - 1
            if block.first_line >= first_line:
                yield block
            elif first_line < block.first_line + block.length:
                rest = block.content.split(b"\n", first_line - block.first_line)[-1]
                yield Text(self.name, rest, first_line)

    def lines(self) -> Iterator[tuple[int, str]]:
        """Those that are not empty, with their numbers."""
        for block in self.blocks(2**15):
            for number, line in enumerate(decode(block.content).split("\n"), block.first_line):
                if line and not line.isspace():
                    yield number, line


def decode(content: bytes) -> str:
    try:
        return content.decode()
    except UnicodeDecodeError:
        # Digits and separators are the same in every legacy code page; only labels can suffer.
        return content.decode("cp1252", "replace")


def is_source(value: object) -> bool:
    named = isinstance(value, tuple) and len(value) == 2 and isinstance(value[1], bytes)
    return named or isinstance(value, str | os.PathLike | bytes)


def read_text(source: Source) -> Text:
    """Unpack gzip, and undo any common encoding and style of line ends."""
    return next(read_texts([source]))


def read_texts(sources: Sequence[Source]) -> Iterator[Text]:
    """All are unpacked first, so that too much is refused at once. Plain files wait on disk."""
    room = most = round(MOST_BYTES * _share.get())
    waiting: deque[Source] = deque()
    for source in sources:
        if not _is_plain_file(source):
            name, content = _content(source)
            if content.startswith(_GZIP):
                content = _unpacked(name, content, room)
                if (room := room - len(content)) < 0:
                    others = ", with the files before it," if waiting else ""
                    raise ValueError(
                        f"{name}{others} unpacks to more than the limit of {most / 2**20:.4g} MB"
                    )
            source = name, content
        waiting.append(source)
    source = content = b""  # so that each file is freed when its reader has finished
    while waiting:
        yield _as_text(*_content(waiting.popleft()))


def _is_plain_file(source: Source) -> bool:
    if not isinstance(source, str | os.PathLike) or not os.path.isfile(os.path.expanduser(source)):
        return False  # a pipe can be read only once
    return _content(source, 2)[1] != _GZIP


def _content(source: Source, first_bytes: int | None = None) -> tuple[str, bytes]:
    if not is_source(source):
        raise ValueError(f"a file is a path, bytes or a (name, bytes) pair, not {source!r:.80}")
    if isinstance(source, bytes):
        name, content, size = "the file", source, len(source)
    elif isinstance(source, tuple):
        name, content, size = str(source[0]), source[1], len(source[1])
    else:
        name = os.fspath(source)
        try:
            with Path(source).expanduser().open("rb") as file:
                size = os.fstat(file.fileno()).st_size  # 0 for a pipe
                wanted = 0 if size > MOST_BYTES else first_bytes or size or MOST_BYTES + 1
                content = file.read(wanted)
        except OSError as error:
            raise ValueError(f"cannot read {name:.200}: {error.strerror}") from None
    if max(size, len(content)) > MOST_BYTES:
        raise ValueError(f"{name} is larger than the limit of {MOST_BYTES // 2**20} MB")
    return name, content


def _unpacked(name: str, content: bytes, most: int) -> bytes:
    """It stops soon after `most` bytes."""
    packed, unpacked = gzip.GzipFile(fileobj=io.BytesIO(content)), io.BytesIO()
    try:
        while unpacked.tell() <= most and (piece := packed.read(2**18)):
            unpacked.write(piece)
    except (OSError, EOFError, zlib.error) as error:
        raise ValueError(f"{name}: the gzip file is damaged ({error})") from None
    return unpacked.getvalue()


def _as_text(name: str, content: bytes) -> Text:
    if encoding := _wide_encoding(content):
        pieces = (content[start : start + BLOCK] for start in range(0, len(content), BLOCK))
        content = b"".join(part.encode() for part in codecs.iterdecode(pieces, encoding, "replace"))
    if not content.isascii():
        content = content.replace(codecs.BOM_UTF8, b"")
    content = content.rstrip(b"\0\x1a")
    if b"\0" in content or content.startswith(b"PK\x03\x04"):
        raise ValueError(f"{name} is not a text file. Export it as plain text or CSV.")
    if b"\r" in content:
        content = content.replace(b"\r\r\n", b"\n").replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    text, start = Text(name, content), 0
    while len(content) - start > LONGEST_LINE:
        if (end := content.rfind(b"\n", start, start + LONGEST_LINE + 1)) < 0:
            line = content.count(b"\n", 0, start) + 1
            raise text.error(f"it is longer than the limit of {LONGEST_LINE // 2**20} MB", line)
        start = end + 1
    if b"\x1b" in content:  # a terminal's colours
        blocks = text.blocks(BLOCK)
        content = b"".join(re.sub(rb"\x1b\[[\d;]*m", b"", block.content) for block in blocks)
    return Text(name, content)


def _wide_encoding(content: bytes) -> str | None:
    for mark, encoding in _MARKS.items():
        if content.startswith(mark):
            return encoding
    # Without its mark, UTF-16 shows in the zero half of each plain character.
    start = content[:400]
    for zeros, encoding in ((start[1::2], "utf-16-le"), (start[::2], "utf-16-be")):
        if zeros.count(0) > 0.6 * len(zeros):
            return encoding
    return None
