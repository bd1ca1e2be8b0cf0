"""GLSL has one namespace, so a name that we add could break a user's shader. Theirs is then renamed."""

import re
from collections import defaultdict

_COMMENT = re.compile(r"//[^\n]*|/\*.*?\*/", re.S)
_BLOCK = re.compile(r"\{[^{}]*\}")
_FUNCTION = re.compile(r"\s*\w+\s+(\w+)\s*\(([^()]*)\)\s*")
_TYPE = re.compile(r"(?:^|,)\s*(?:(?:const|in|out|inout)\s+)*(\w+)")
_VARIABLES = re.compile(r"\s*(uniform\s+)?(?:const\s+)?\w+\s+(.*)", re.S)
_NO_FUNCTION = ("",)


def _declared(text: str, with_uniforms: bool) -> dict[str, set[tuple[str, ...]]]:
    """What a source defines at its top level, with the parameters' types of each function."""
    found: dict[str, set[tuple[str, ...]]] = defaultdict(set)
    text = _COMMENT.sub("", text)
    for name in re.findall(r"(?m)^\s*#\s*define\s+(\w+)", text) if with_uniforms else ():
        found[name].add(_NO_FUNCTION)
    text = re.sub(r"(?m)^\s*#.*", "", text)
    while _BLOCK.search(text):
        text = _BLOCK.sub("@", text)
    for statement, end in re.findall(r"([^;@]*)([;@])", text):
        if function := _FUNCTION.fullmatch(statement):
            if end == "@":
                found[function[1]].add(tuple(_TYPE.findall(function[2])))
        elif (variables := _VARIABLES.fullmatch(statement)) and (with_uniforms or not variables[1]):
            names = variables[2]
            while "(" in names and ")" in names.partition("(")[2]:
                names = re.sub(r"\([^()]*\)", "", names)
            for name in re.findall(r"(?:^|,)\s*(\w+)", names):
                found[name].add(_NO_FUNCTION)
    return found


def clashes(ours: str, theirs: str) -> re.Pattern[str] | None:
    """Finds the uses of each name that both define. Overloading a function is no clash."""
    own = _declared(ours, with_uniforms=True)
    names = [
        name
        for name, kinds in _declared(theirs, with_uniforms=False).items()
        if name in own and name != "main" and (kinds & own[name] or _NO_FUNCTION in kinds | own[name])
    ]
    return re.compile(rf"(?<![\w.])(?:{'|'.join(names)})\b") if names else None
