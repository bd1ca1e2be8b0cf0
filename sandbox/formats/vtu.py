"""VTK's XML files, .vtu and .vtp: ASCII, base64 or raw appended data, plain or compressed."""

import binascii
import lzma
import re
import zlib
from functools import partial
from html import unescape
from pathlib import Path
from typing import Any, Literal
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

import numpy as np

from sandbox.errors import InputError
from sandbox.formats.cloud import (
    TYPES,
    Array,
    Cloud,
    binary_values,
    check_count,
    from_attributes,
    joined,
    read_declared,
    text_values,
    truncated,
)
from sandbox.formats.names import plain_name
from sandbox.host.reading import Data, decode_text, refusing


class _Lz4:
    """With the interface of the others. A block does not say how long it is."""

    eof = True

    def decompress(self, block: memoryview, most: int) -> bytes:
        import lz4.block

        try:
            return lz4.block.decompress(block, uncompressed_size=min(most, 255 * len(block)))
        except lz4.block.LZ4BlockError as error:
            raise ValueError("a block is not LZ4 data, or unpacks to more than its points need") from error


_LZMA_BYTES = 256 * 1024**2  # a block asks for its own memory; the strongest preset needs a quarter of this
_DECOMPRESSORS: dict[str, Any] = {
    "vtkZLibDataCompressor": zlib.decompressobj,
    "vtkLZMADataCompressor": partial(lzma.LZMADecompressor, memlimit=_LZMA_BYTES),
    "vtkLZ4DataCompressor": _Lz4,
}
_APPENDED = re.compile(rb"<AppendedData([^>]{0,256})>\s*_")
_ARRAY = re.compile(rb"<DataArray\b(?:[^>\"]|\"[^\"]*\"){0,4096}?(/?)>")
# ParaView puts these among an array's values.
_INNER = re.compile(r"<InformationKey.*?</InformationKey>|<!--.*?-->", re.S)
_CLOSING_BYTES = 256  # the closing tag is within this distance of the end
_DAMAGE = (ElementTree.ParseError, ValueError, KeyError, OverflowError, zlib.error, lzma.LZMAError)
_reporting_damage = partial(refusing, "is damaged: {error}", *_DAMAGE)


def _from_base64(text: bytes) -> memoryview:
    """A block's header and its data may be encoded apart, each with its own padding."""
    return memoryview(
        b"".join(binascii.a2b_base64(part + b"==") for part in text.split(b"=") if part.strip())
    )


def _without_values(data: Data, end: int) -> bytes:
    """The XML before `end`, in which each array says where its values are, in place of holding them."""
    kept, at = [], 0
    while found := _ARRAY.search(data, at, end):
        kept.append(data[at : found.end()])
        at = found.end()
        if not found[1] and (close := data.find(b"</DataArray", at, end)) >= 0:
            kept.append(b"%d %d" % (at, close))
            at = close
    return b"".join([*kept, data[at:end]])


class _Document:
    """The XML, apart from the values, which stay where they are until they are asked for."""

    def __init__(self, path: Path) -> None:
        data = read_declared(path, rb'NumberOfPoints="\s*(\d+)')
        if b"</VTKFile>" not in data[-_CLOSING_BYTES:]:
            raise InputError("is truncated or not a VTK XML file: it does not end with </VTKFile>")
        self.data, self.appended, self.raw = data, memoryview(b""), False
        if found := _APPENDED.search(data):
            self.appended = memoryview(data)[found.end() : data.rfind(b"</AppendedData>")]
            self.raw = b"raw" in found[1]
            xml = _without_values(data, found.start()) + b"</VTKFile>"
        else:
            xml = _without_values(data, len(data))
        if b"<!ENTITY" in xml:  # entities can expand without bound, and VTK writes none
            raise InputError("defines XML entities, which a VTK file does not")
        self.root = ElementTree.fromstring(decode_text(xml).lstrip())
        self.order: Literal["<", ">"] = ">" if self.root.get("byte_order") == "BigEndian" else "<"
        self.size_type = self._dtype(self.root.get("header_type", "UInt32"))

    def _dtype(self, name: str) -> np.dtype[Any]:
        if name.lower() not in TYPES:
            raise InputError(f"is damaged: unknown number type '{name}'")
        return np.dtype(TYPES[name.lower()]).newbyteorder(self.order)

    def _text(self, array: Element) -> str:
        start, end = map(int, (array.text or "0 0").split())
        text = decode_text(self.data[start:end])
        return unescape(_INNER.sub(" ", text).replace("<![CDATA[", "").replace("]]>", ""))

    def _block(self, array: Element) -> tuple[memoryview, int]:
        """Bytes, and where in them the array's block starts."""
        if array.get("format") != "appended":
            return _from_base64(self._text(array).encode()), 0
        start = int(array.attrib["offset"])
        if self.raw:
            return self.appended, start
        offsets = (int(other.get("offset", 0)) for other in self.root.iter("DataArray"))
        end = min((offset for offset in offsets if offset > start), default=None)
        return _from_base64(bytes(self.appended[start:end])), 0

    def _unpack(self, block: memoryview, at: int, size: int, what: str) -> bytes:
        compressor, word = self.root.get("compressor"), self.size_type.itemsize
        first = int(binary_values(block, at, self.size_type, 1, what)[0])
        if not compressor:
            return bytes(block[at + word : at + word + min(first, size + 1)])
        if compressor not in _DECOMPRESSORS:
            raise InputError(
                f"is compressed with {compressor}; save it with zlib, LZ4, LZMA or no compression"
            )
        # The header: number of chunks, their unpacked size, that of the last, then each one's packed size.
        lengths = binary_values(block, at + 3 * word, self.size_type, first, what)
        at += (3 + first) * word
        unpacked = bytearray()
        for length in map(int, lengths):
            stream = _DECOMPRESSORS[compressor]()
            unpacked += stream.decompress(block[at : at + length], size + 1 - len(unpacked))
            at += length
            if len(unpacked) > size:
                raise InputError(f"is damaged: {what} unpacks to more than its points need")
            if not stream.eof:
                raise truncated(what)
        return bytes(unpacked)

    def values(self, array: Element, rows: int, columns: int) -> Array:
        what = f"the array '{array.get('Name', 'Points')}'"
        if array.get("format", "ascii") == "ascii":
            return text_values(self._text(array), rows * columns, what).reshape(rows, columns)
        dtype = self._dtype(array.get("type", ""))
        size = rows * columns * dtype.itemsize
        data = self._unpack(*self._block(array), size, what)
        if len(data) != size:
            raise InputError(f"is truncated or damaged: {what} should hold {size} bytes, not {len(data)}")
        return np.frombuffer(data, dtype).reshape(rows, columns)


def _read_pieces(document: _Document) -> Cloud:
    pieces = [(piece, piece.get("NumberOfPoints", "")) for piece in document.root.iter("Piece")]
    if not pieces or not all(count for _, count in pieces):
        raise InputError(f"holds {document.root.get('type')} data, not a list of points")
    check_count(sum(check_count(int(count)) for _, count in pieces))
    return joined(_read_piece(document, piece, int(count)) for piece, count in pieces if int(count))


def _read_piece(document: _Document, piece: Element, rows: int) -> Cloud:
    if (points := piece.find("Points/DataArray")) is None:
        raise InputError("is damaged: a Piece has no Points")

    def read(array: Element, columns: int) -> Array:
        with _reporting_damage():
            return document.values(array, rows, columns)

    attributes = {}
    for array in piece.findall("PointData/DataArray"):
        if array.get("type") != "String":
            width = int(array.get("NumberOfComponents") or 1)
            attributes[plain_name(array.get("Name", ""))] = width, partial(read, array, width)
    return from_attributes(read(points, 3), attributes)


def read(path: Path) -> Cloud:
    with _reporting_damage():
        return _read_pieces(_Document(path))


def listed(path: Path, tag: str) -> list[dict[str, str]]:
    """The attributes of these elements, in a file that only lists other files."""
    with _reporting_damage():
        return [element.attrib for element in _Document(path).root.iter(tag)]
