"""Markdown tables, as the benchmarks print them and as update_docs.py writes them into the docs."""

import os
import platform
import re
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import NamedTuple

_SWIFTSHADER = Path("/usr/lib/chromium/vk_swiftshader_icd.json")  # software Vulkan, where Debian has it


def stand_in_for_a_gpu() -> None:
    """Where there is none, Vulkan means SwiftShader, in child processes too. Mesa's gives wrong answers."""
    from sandbox.backends import devices

    if _SWIFTSHADER.exists() and not any(gpu.is_hardware for gpu in devices.gpus("vulkan").values()):
        os.environ.setdefault("VK_ICD_FILENAMES", str(_SWIFTSHADER))
        devices.gpu_of.cache_clear()


class Figures(NamedTuple):
    """A table, with the rows of the README that repeat it, by their first cells."""

    text: str
    headlines: Mapping[str, str]


def line(*cells: object) -> str:
    return "| " + " | ".join(f"{c:.3f}" if isinstance(c, float) else str(c) for c in cells) + " |"


def table(titles: Iterable[str], rows: Iterable[Iterable[object]]) -> str:
    names = list(titles)
    return "\n".join([line(*names), "|---" * len(names) + "|", *(line(*cells) for cells in rows)]) + "\n"


def span(values: Iterable[float], form: str) -> str:
    values = list(values)
    return " to ".join(dict.fromkeys(format(each, form) for each in (min(values), max(values))))


def processor() -> str:
    name = platform.processor() or platform.machine()
    if (info := Path("/proc/cpuinfo")).exists() and (
        found := re.search(r"model name.*: (.*)", info.read_text())
    ):
        name = re.sub(r"\((R|TM)\)", "", found[1])
    return f"{os.cpu_count()} threads of {name}"
