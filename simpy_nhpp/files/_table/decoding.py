"""Step 1 for text: any encoding and any line ends become UTF-8 with plain ones, a block at a time."""

import codecs
import re
from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from ...errors import DataError
from .limits import refuse_line, refuse_piece, refuse_size
from .opening import BLOCK, Opened

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# Enough to see that every other byte is zero, as in UTF-16 with no mark.
_BYTES_LOOKED_AT = 2000
# What old programs leave at the end of a file.
_PADDING = b"\x1a\0"
_NOT_TEXT = re.compile(rb"[\0-\x08]+")
# A crash can leave a run of zero bytes in a log. With runs on more than this share of its lines, a file is not text.
_DAMAGED_SHARE = 0.1
_DAMAGE = "\ufffd".encode()
_LINES_IN_AN_EXCERPT, _MOST_EXCERPTS = 20, 200


class Survey(NamedTuple):
    """What one quick pass over a text shows, before any of it is kept."""

    head: bytes
    # Runs of lines from all over the rest.
    excerpts: list[bytes]
    lines: int
    notes: tuple[str, ...]


class Text(NamedTuple):
    opened: Opened
    # With None, each line is UTF-8 if it can be, and otherwise Windows-1252.
    encoding: str | None

    @property
    def name(self) -> str:
        return self.opened.name

    def blocks(self) -> Iterator[bytes]:
        """Whole lines of UTF-8, each with its line end."""
        return map(_as_utf8, self._stored_blocks())

    def opening(self) -> str:
        """The start, which may stop in the middle of a line."""
        return next(self._pieces(), b"").decode(errors="replace").lstrip("\ufeff")

    def whole(self, what: str, way_out: str) -> str:
        """All of a text that cannot be read in pieces, once its size is known to allow that."""
        size = 0
        for piece in self.opened.blocks():
            size += len(piece)
            refuse_piece(self.name, size, what, way_out)
        return self.contents()

    def contents(self) -> str:
        return _as_utf8(b"".join(self._pieces()).rstrip(_PADDING)).decode().lstrip("\ufeff")

    def survey(self) -> Survey:
        """This is where a text that is too long is refused, in little memory."""
        head, lines, stride, is_utf8 = b"", 0, 1, True
        excerpts: list[bytes] = []
        for number, stored in enumerate(self._stored_blocks()):
            block = _as_utf8(stored)
            is_utf8 &= block is stored
            is_head = len(head) < BLOCK // 2 or lines < _LINES_IN_AN_EXCERPT
            lines += count_lines(block)
            refuse_size(self.name, rows=lines - 1)
            if is_head:
                head += block
            elif number % stride == 0:
                excerpts.append(b"\n".join(block.rsplit(b"\n", _LINES_IN_AN_EXCERPT + 1)[1:]))
            if len(excerpts) > _MOST_EXCERPTS:
                excerpts, stride = excerpts[1::2], 2 * stride
        note = "The file is not UTF-8, so it was read as Windows-1252; if names look wrong, pass encoding=."
        return Survey(head, b"".join(excerpts).splitlines(), lines, () if is_utf8 else (note,))

    def _pieces(self) -> Iterator[bytes]:
        return self.opened.blocks() if self.encoding is None else _recoded(self.opened, self.encoding)

    def _stored_blocks(self) -> Iterator[bytes]:
        for lines in _whole_lines(self.name, self._pieces()):
            block = lines.removeprefix(codecs.BOM_UTF8)
            if b"\0" in block:
                block, runs = _NOT_TEXT.subn(_DAMAGE, block)
                if runs > _DAMAGED_SHARE * count_lines(block):
                    way_out = "export it as CSV, or pass a DataFrame"
                    raise DataError(f"{self.name} is not a text table or an xlsx workbook; {way_out}")
            if b"\r" in block:
                block = block.replace(b"\r\r\n", b"\n").replace(b"\r\n", b"\n").replace(b"\r", b"\n")
            yield block


def count_lines(block: bytes) -> int:
    """Several times as fast as bytes.count."""
    return int(np.count_nonzero(np.frombuffer(block, np.uint8) == ord("\n")))


def text_of(opened: Opened, encoding: str | None) -> Text:
    if opened.is_utf8:
        return Text(opened, None)
    try:
        b"\0\0\0\0".decode(encoding or "utf-8", "ignore")
    except LookupError:
        raise ValueError(f'encoding must name a text encoding, such as "cp1250", not {encoding!r}') from None
    return Text(opened, encoding or _marked_encoding(next(opened.blocks(), b"")[:_BYTES_LOOKED_AT]))


def _marked_encoding(start: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if start.startswith(mark):
            return encoding
    for half, encoding in ((start[1::2], "utf-16-le"), (start[::2], "utf-16-be")):
        is_text = not _NOT_TEXT.search(start.decode(encoding, "replace").rstrip("\0").encode())
        if len(half) / 2 < half.count(0) and is_text and start.strip(b"\0"):
            return encoding
    return None


def _recoded(opened: Opened, encoding: str) -> Iterator[bytes]:
    decoder, done = codecs.getincrementaldecoder(encoding)(), 0
    try:
        for block in opened.blocks():
            yield decoder.decode(block).encode(errors="replace")
            done += len(block)
        yield decoder.decode(b"", final=True).encode(errors="replace")
    except UnicodeError as error:
        place = done + getattr(error, "start", 0)
        raise DataError(f"{opened.name} is not {encoding} text at byte {place}; pass the right encoding=") from None


def _whole_lines(name: str, pieces: Iterable[bytes]) -> Iterator[bytes]:
    held: list[bytes] = []
    for piece in pieces:
        # A carriage return at the very end may belong to a line feed that is yet to come.
        cut = 1 + max(piece.rfind(b"\n"), piece.rstrip(b"\r").rfind(b"\r"))
        if cut:
            yield b"".join([*held, piece[:cut]])
        held = [piece[cut:]] if cut else [*held, piece]
        refuse_line(name, sum(map(len, held)))
    if last := b"".join(held).rstrip(_PADDING):
        yield last + b"\n"


def _as_utf8(lines: bytes) -> bytes:
    """The same object, if it is UTF-8 already. Exports that were joined may each have their own encoding."""
    if _is_utf8(lines):
        return lines
    return b"".join(line if _is_utf8(line) else _from_windows(line) for line in lines.splitlines(keepends=True))


def _is_utf8(raw: bytes) -> bool:
    try:
        return raw.isascii() or bool(raw.decode())
    except UnicodeDecodeError:
        return False


def _from_windows(line: bytes) -> bytes:
    """Digits and separators are the same in every code page, so at worst a name is spelt wrongly."""
    return line.decode("cp1252", "surrogateescape").encode("utf-8", "backslashreplace")
