"""An XDMF file's XML, with its includes put in place and its references followed."""

import copy
import re
from pathlib import Path
from typing import Any
from urllib.parse import unquote

from sandbox.errors import InputError
from sandbox.host.reading import check_file, decode_text, naming, read_bytes, refusing, text_pieces

Element = Any  # lxml's, which is imported only when it is needed

_INCLUDES = [f"{{http://www.w3.org/{year}/XInclude}}include" for year in (2001, 2003)]
# Attributes of our own: where an item's text is kept, and the file that an element came from.
_TEXT, _SOURCE = "{sandbox}text", "{sandbox}source"
_ADDRESS = re.compile(r"\w\w+://|\\\\")
_LOCAL_URL = re.compile(r"^file://(localhost)?(/(?=[A-Za-z]:)|(?=/[^/]))", re.I)
_MOST_INCLUDED = 2_000_000  # elements; includes of includes can multiply without bound
_LONGEST_CHAIN = 32  # of references


def setting(element: Element, *names: str, default: str = "") -> str:
    """The first of these attributes that it has, in lower case."""
    return next((value.strip().lower() for name in names if (value := element.get(name))), default)


def local_file(name: str, *folders: Path) -> Path:
    """In the first folder that has it. A run that has been moved still names its old place, so try beside."""
    name = _LOCAL_URL.sub("", name)
    path = Path(name.replace("\\", "/"))
    is_elsewhere = _ADDRESS.match(name) or path.drive.startswith("\\\\")
    places = [folder / path for folder in folders]
    if is_elsewhere and not (path.drive and path.drive == folders[0].absolute().drive):
        raise InputError("is a network address, and only local files are read; copy it beside this file")
    places += [folder / path.name for folder in folders if path.root or re.match("[A-Za-z]:", name)]
    check_file(found := next((place for place in places if place.exists()), places[0]), limit=None)
    return found


def _found(context: Element, expression: str) -> list[Element]:
    from lxml import etree

    with refusing(f"is damaged: {expression[:120]!r} is not an XPath", etree.XPathError):
        found = context.xpath(expression)
    return [each for each in found if etree.iselement(each)] if isinstance(found, list) else []


def _pointed_at(root: Element, pointer: str) -> list[Element]:
    """By XPointer's schemes: xpointer(XPATH), element(/1/2), or a bare id."""
    if found := re.fullmatch(r"(?:xpointer|xpath1?)\((.*)\)", pointer, re.S):
        return _found(root, found[1])
    if found := re.fullmatch(r"element\(([\w.-]*)((?:/\d+)*)\)|([\w.-]+)", pointer):
        name, steps = found[1] or found[3], re.sub(r"\d+", r"*[\g<0>]", found[2] or "")
        return _found(root, (f"id('{name}')" if name else "") + steps)
    return _found(root, pointer) if pointer else [root]


class Document:
    def __init__(self, path: Path) -> None:
        self._texts: list[str] = []  # apart from the tree, so that including an array does not copy it
        self._roots: dict[Path, Element | None] = {}  # None while its own includes are being read
        self._included = 0
        self._sources: list[Path] = []
        self.root = self._whole(path)

    def _parse(self, path: Path) -> Element:
        from lxml import etree

        parser = etree.XMLParser(
            encoding="utf-8",
            resolve_entities="internal",
            no_network=True,
            huge_tree=True,
            remove_comments=True,
            remove_pis=True,
        )
        try:
            has_begun = False
            for text in text_pieces(path):
                parser.feed((text := text if has_begun else text.lstrip()).encode())
                has_begun = has_begun or bool(text)
            root = parser.close()
        except etree.XMLSyntaxError as error:
            raise InputError(f"is truncated, damaged or not XDMF: {error.msg}") from error
        for item in root.iter("DataItem"):
            item.set(_TEXT, str(len(self._texts)))
            self._texts.append(" ".join([item.text or "", *(child.tail or "" for child in item)]).strip())
            item.text = None
        for each in root.xpath("//DataItem | //*[@Reference]"):
            each.set(_SOURCE, str(len(self._sources)))
        self._sources.append(path)
        return root

    def _whole(self, path: Path) -> Element:
        if (key := path.resolve()) not in self._roots:
            self._roots[key] = None
            root = self._parse(path)
            if next(root.iter(*_INCLUDES), None) is not None:
                self._expand(root, path, copy.deepcopy(root), {})
            self._roots[key] = root
        if self._roots[key] is None:
            raise InputError("includes itself")
        return self._roots[key]

    def _expand(self, parent: Element, path: Path, original: Element, known: dict[str, Any]) -> None:
        """A pointer into the same file is to the `original`. `known` keeps what each such has found."""
        for include in list(parent.iter(*_INCLUDES)):
            if setting(include, "parse") == "text" or parent not in include.iterancestors():
                continue  # numbers are read when they are needed; and an unused fallback is gone
            found = self._included_by(include, path, original, known)
            self._included += sum(1 for each in found for _ in each.iter())
            if self._included > _MOST_INCLUDED:
                raise InputError(f"includes more than the limit of {_MOST_INCLUDED:,} elements")
            for each in found:
                include.addprevious(copy.deepcopy(each))
            include.getparent().remove(include)

    def _included_by(
        self, include: Element, path: Path, original: Element, known: dict[str, Any]
    ) -> list[Element]:
        name, pointer = unquote(include.get("href", "")), include.get("xpointer", "").strip()
        fallback = include.find("{*}fallback")
        with naming(name or "an include"):
            try:
                source = local_file(name, path.parent) if name else path
            except FileNotFoundError:
                if fallback is None:
                    raise
                found = []
            else:
                is_own = source.resolve() == path.resolve()
                found = (
                    self._own(pointer, path, original, known)
                    if is_own
                    else _pointed_at(self._whole(source), pointer)
                )
            if found:
                return found
            if fallback is None:
                raise InputError(f"has nothing at {pointer[:120]!r}")
        self._expand(fallback, path, original, known)
        return list(fallback)

    def _own(self, pointer: str, path: Path, original: Element, known: dict[str, Any]) -> list[Element]:
        if pointer not in known:
            known[pointer] = None
            holder = original.makeelement("holder")
            holder.extend(map(copy.deepcopy, _pointed_at(original, pointer)))
            self._expand(holder, path, original, known)
            known[pointer] = list(holder)
        if known[pointer] is None:
            raise InputError("includes itself")
        return known[pointer]

    def resolved(self, element: Element) -> Element:
        """What it refers to, if it is a reference."""
        for _ in range(_LONGEST_CHAIN):
            if not (expression := element.get("Reference", "").strip()):
                return element
            if expression.upper() == "XML":
                expression = self.text(element) if element.tag == "DataItem" else (element.text or "").strip()
            # VTK looks in the whole. A file that stands by itself too may mean a part that was not included.
            own = self._roots.get(self._source(element).resolve())
            found = _found(self.root, expression) or (own is not None and _found(own, expression))
            if not found:
                raise InputError(f"has a reference to {expression[:120]!r}, where there is nothing")
            element = found[0]
        raise InputError("has references that lead round in a circle")

    def children(self, element: Element, tag: str) -> list[Element]:
        return [self.resolved(child) for child in element.iterchildren(tag)]

    def child(self, element: Element, tag: str) -> Element | None:
        return None if (found := element.find(tag)) is None else self.resolved(found)

    def _source(self, element: Element) -> Path:
        return self._sources[int(element.get(_SOURCE))]

    def text(self, item: Element) -> str:
        """Of a DataItem, with any text file that it includes."""
        texts = [self._texts[int(item.get(_TEXT))]]
        for include in item.iterchildren(*_INCLUDES):
            with naming(name := unquote(include.get("href", ""))):
                texts.append(decode_text(read_bytes(local_file(name, self._source(item).parent))))
        return " ".join(texts).strip()

    def identity(self, item: Element) -> tuple[Any, ...]:
        """The same for DataItems that are copies of one, or that name the same array in another file."""
        if setting(item, "Format", default="xml") == "xml" or item.find("DataItem") is not None:
            return (item.get(_TEXT),)
        return self.text(item), item.get(_SOURCE), item.get("Dimensions"), item.get("Seek")

    def file_named(self, name: str, item: Element) -> Path:
        """VTK looks beside the main file, even for an item that was included from another folder."""
        return local_file(name, self._sources[0].parent, self._source(item).parent)
