"""The one place where a user's file becomes lines of text."""

import codecs
import gzip
import io
import os
import zlib
from dataclasses import dataclass
from pathlib import Path
from typing import TypeAlias

MOST_BYTES = 256 * 2**20  # of one file, after unpacking

# A path, a file's content, or its name and content. Only a path is ever looked up on disk.
Source: TypeAlias = str | os.PathLike[str] | bytes | tuple[str, bytes]

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}


@dataclass(frozen=True)
class Text:
    name: str
    lines: list[str]

    def error(self, problem: str, line: int | None = None) -> ValueError:
        """Lines count from 1."""
        return ValueError(f"{self.name}{f', line {line}' if line else ''}: {problem}")


def is_source(value: object) -> bool:
    named = isinstance(value, tuple) and len(value) == 2 and isinstance(value[1], bytes)
    return named or isinstance(value, str | os.PathLike | bytes)


def read_text(source: Source) -> Text:
    """Unpack gzip, and undo any common encoding and style of line ends."""
    name, content = _content(source)
    if content.startswith(b"\x1f\x8b"):
        try:
            content = gzip.GzipFile(fileobj=io.BytesIO(content)).read(MOST_BYTES + 1)
        except (OSError, EOFError, zlib.error) as error:
            raise ValueError(f"{name}: the gzip file is damaged ({error})") from None
    if len(content) > MOST_BYTES:
        raise ValueError(f"{name} is larger than the limit of {MOST_BYTES // 2**20} MB")
    text = _decode(content).replace("\ufeff", "").rstrip("\0\x1a")
    if "\0" in text or text.startswith("PK\x03\x04"):
        raise ValueError(f"{name} is not a text file. Export it as plain text or CSV.")
    for line_end in ("\r\r\n", "\r\n", "\r"):
        text = text.replace(line_end, "\n")
    return Text(name, text.split("\n"))


def _content(source: Source) -> tuple[str, bytes]:
    if not is_source(source):
        raise ValueError(f"a file is a path, bytes or a (name, bytes) pair, not {source!r:.80}")
    if isinstance(source, bytes):
        return "the file", source
    if isinstance(source, tuple):
        return str(source[0]), source[1]
    try:
        with Path(source).expanduser().open("rb") as file:
            return os.fspath(source), file.read(MOST_BYTES + 1)
    except OSError as error:
        raise ValueError(f"cannot read {os.fspath(source):.200}: {error.strerror}") from None


def _decode(content: bytes) -> str:
    for mark, encoding in _MARKS.items():
        if content.startswith(mark):
            return content.decode(encoding, "replace")
    # Without its mark, UTF-16 shows in the zero half of each plain character.
    start = content[:400]
    for zeros, encoding in ((start[1::2], "utf-16-le"), (start[::2], "utf-16-be")):
        if zeros.count(0) > 0.6 * len(zeros):
            return content.decode(encoding, "replace")
    try:
        return content.decode()
    except UnicodeDecodeError:
        # Digits and separators are the same in every legacy code page; only labels can suffer.
        return content.decode("cp1252", "replace")
