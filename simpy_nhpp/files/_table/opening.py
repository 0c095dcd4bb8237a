"""Step 1: from a path or an open file to contents that can be read more than once, with any packing undone."""

import contextlib
import importlib
import io
import os
import re
import tempfile
import weakref
import zipfile
import zlib
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from itertools import chain
from pathlib import Path
from typing import IO, Any

from ..._util.text import some
from ...errors import DataError
from .limits import refuse_size

BLOCK = 2**18
# A pipe's contents go to a temporary file beyond this.
_HELD_IN_MEMORY = 2**24
# A .csv.gz in a .zip is packed twice. An archive can also hold itself.
_MOST_LAYERS = 3
_SIGNATURE_LENGTH = 10
_COMPRESSIONS = {"gzip": rb"\x1f\x8b", "bz2": rb"BZh[1-9](1AY&SY|\x17rE8P)", "lzma": rb"\xfd7zXZ\x00"}
_ZIP = rb"PK(\x03\x04|\x05\x06)"
PARQUET = b"PAR1"
_HIDDEN = re.compile(r"(^|/)(__MACOSX/|\.[^/]+$)")
_DOCUMENT = re.compile(r"\.(md|pdf|html?|docx?|png|jpg)$", re.IGNORECASE)
_ASIDE = re.compile(r"(^|/)((read_?me|licen[sc]e)[^/]*$|\.[^/])", re.IGNORECASE)


@dataclass(frozen=True)
class Opened:
    """One file's contents. Each use of `stream` starts from their beginning."""

    name: str
    stream: Callable[[], contextlib.AbstractContextManager[IO[bytes]]]
    # Set where the user opened the file as text, so that its encoding is no longer in question.
    is_utf8: bool = False
    # About the other members of its archive.
    notes: tuple[str, ...] = ()
    doubts: tuple[str, ...] = ()

    def blocks(self) -> Iterator[bytes]:
        size = 0
        with self.stream() as file:
            while block := file.read(BLOCK):
                size += len(block)
                refuse_size(self.name, size=size)
                yield block

    def starts_with(self, signature: bytes) -> bool:
        with self.stream() as file:
            return bool(re.match(signature, file.read(_SIGNATURE_LENGTH)))

    def members(self) -> list[zipfile.ZipInfo]:
        """The files in a zip archive, which a workbook is too. Any other file has none."""
        if not self.starts_with(_ZIP):
            return []
        with self.stream() as file, _unpacking(self.name), zipfile.ZipFile(file) as archive:
            return [member for member in archive.infolist() if not member.is_dir()]

    def is_workbook(self) -> bool:
        return any(member.filename in ("[Content_Types].xml", "mimetype") for member in self.members())


def open_source(source: Any) -> Opened:
    """A path or an open file, as it is stored."""
    if isinstance(source, (str, os.PathLike)):
        return _from_path(os.fspath(source))
    if not hasattr(source, "read"):
        given = type(source).__name__
        raise TypeError(f"source must be a path, an open file, a DataFrame or a list of those, not {given}")
    name = str(getattr(source, "name", "the file"))
    if isinstance(source, (io.BytesIO, io.BufferedReader)) and source.seekable() and not source.tell():
        return Opened(name, lambda: _rewound(source))
    return _copied(name, source)


def _from_path(name: str) -> Opened:
    path = Path(name).expanduser()
    refuse_size(name, size=path.stat().st_size)
    if path.is_file():
        return Opened(name, lambda: path.open("rb"))
    with path.open("rb") as pipe:
        return _copied(name, pipe)


def _rewound(file: IO[bytes]) -> contextlib.AbstractContextManager[IO[bytes]]:
    file.seek(0)
    return contextlib.nullcontext(file)


def _copied(name: str, source: Any) -> Opened:
    """A pipe or a text stream can be read only once."""
    copy: IO[bytes] = io.BytesIO()
    try:
        while block := source.read(BLOCK):
            copy.write(block.encode(errors="replace") if isinstance(block, str) else block)
            refuse_size(name, size=copy.tell())
            if isinstance(copy, io.BytesIO) and copy.tell() > _HELD_IN_MEMORY:
                held, copy = copy, tempfile.TemporaryFile()  # noqa: SIM115 - it is closed with the Opened below
                copy.write(held.getbuffer())
    except UnicodeDecodeError as error:
        raise DataError(f"{name} is not {error.encoding} text; pass its path, or open it in binary mode") from None
    opened = Opened(name, lambda: _rewound(copy), is_utf8=isinstance(block, str))
    weakref.finalize(opened, copy.close)
    return opened


def unpacked(opened: Opened, layers: int = 0) -> list[Opened]:
    """The files inside, or the file itself. Packing is known by its first bytes, whatever the name ends in."""
    for rule in (_compressed, _zipped):
        if inside := rule(opened):
            if layers == _MOST_LAYERS:
                raise DataError(f"{opened.name} is packed more than {_MOST_LAYERS} times over; unpack it first")
            first, *rest = (found for one in inside for found in unpacked(one, layers + 1))
            return [replace(first, notes=opened.notes + first.notes, doubts=opened.doubts + first.doubts), *rest]
    return [opened]


def _compressed(opened: Opened) -> list[Opened]:
    """log.csv.gz, log.csv.bz2 or log.csv.xz"""
    packing = next((name for name, signature in _COMPRESSIONS.items() if opened.starts_with(signature)), None)
    if packing is None:
        return []
    module = importlib.import_module(packing)

    @contextlib.contextmanager
    def stream() -> Iterator[IO[bytes]]:
        with opened.stream() as packed, _unpacking(opened.name, module):
            if packing == "gzip":
                yield module.open(packed)
            else:
                yield io.BufferedReader(_EveryStream(packed, getattr(module, f"{packing.upper()}Decompressor")))

    inside = Opened(opened.name, stream)
    if not inside.starts_with(_ZIP + b"|" + PARQUET):
        return [inside]
    with stream() as file:  # these two are read from their ends
        return [_copied(opened.name, file)]


class _EveryStream(io.RawIOBase):
    """Every stream of a bz2 or xz file. Python's own readers stop, in silence, at one that is padded or damaged."""

    def __init__(self, packed: IO[bytes], decompressor: Callable[[], Any]) -> None:
        self._packed, self._decompressor, self._current = packed, decompressor, decompressor()

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        block = b""
        while not block:
            raw = b""
            if self._current.eof:
                pieces = chain([self._current.unused_data], iter(lambda: self._packed.read(BLOCK), b""))
                if not (raw := next(filter(None, (piece.lstrip(b"\0") for piece in pieces)), b"")):
                    return 0
                self._current = self._decompressor()
            elif self._current.needs_input and not (raw := self._packed.read(BLOCK)):
                raise EOFError("it is cut short")
            block = self._current.decompress(raw, len(buffer))
        buffer[: len(block)] = block
        return len(block)


def _zipped(opened: Opened) -> list[Opened]:
    """logs.zip, which holds march.csv, april.csv and a README"""
    members = sorted(opened.members(), key=lambda member: member.filename)
    refuse_size(opened.name, size=sum(member.file_size for member in members))
    if not opened.starts_with(_ZIP) or opened.is_workbook():
        return []
    members = [member for member in members if not _HIDDEN.search(member.filename)]
    texts = [member for member in members if not _DOCUMENT.search(member.filename)]
    possible = [member for member in texts if not _ASIDE.search(member.filename)]
    tables = [member for member in possible if not member.filename.lower().endswith(".txt")] or possible
    if not tables:
        raise DataError(f"{opened.name} is a zip archive with no table in it")
    others = set(members) - set(tables)
    left_out = some([member.filename for member in members if member in others])
    doubts = tuple(
        f"{file.name} may be a table too, but was left out; to read it, unpack the archive and give a list of files"
        for member in texts
        if member in others and _may_be_a_table(file := _member(opened, member))
    )
    first, *rest = (_member(opened, member) for member in tables)
    return [replace(first, notes=(f"Left out {left_out} in {opened.name}.",) if others else (), doubts=doubts), *rest]


def _may_be_a_table(opened: Opened) -> bool:
    lines = next(opened.blocks(), b"").splitlines()
    return sum(bool(re.search(rb"\d", line)) for line in lines) > max(len(lines) / 2, 1)


def _member(opened: Opened, member: zipfile.ZipInfo) -> Opened:
    @contextlib.contextmanager
    def stream() -> Iterator[IO[bytes]]:
        with opened.stream() as packed, _unpacking(opened.name), zipfile.ZipFile(packed) as archive:
            try:
                file = archive.open(member)  # not by name, since two members may share one
            except RuntimeError as error:  # it has a password, or a method that Python lacks
                raise zipfile.BadZipFile(error) from None
            with file:
                yield file

    return Opened(f"{member.filename} in {opened.name}", stream)


@contextlib.contextmanager
def _unpacking(name: str, module: Any = None) -> Iterator[None]:
    """Each kind of packing has its own errors for a damaged file."""
    damage = (EOFError, OSError, zlib.error, zipfile.BadZipFile, getattr(module, "LZMAError", EOFError))
    try:
        yield
    except damage as error:
        raise DataError(f"{name} cannot be unpacked ({error}); copy it again, or unpack it first") from None
