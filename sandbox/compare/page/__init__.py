"""A report as one HTML file that holds all it needs. page.js is what runs in it."""

import base64
import hashlib
import html
import json
from pathlib import Path
from typing import Any

from sandbox.host.notebook import data_address, png_of
from sandbox.metrics import Picture, heat_colors

_HERE = Path(__file__).resolve().parent


def embedded(pixels: Picture) -> str:
    return data_address("image/png", png_of(pixels))


def page_of(scenes: list[dict[str, Any]]) -> str:
    """Each is from `Comparison.for_page`."""
    data = {"scenes": scenes, "heat": heat_colors().tolist()}
    frame, style, script = ((_HERE / f"page.{kind}").read_text("utf-8") for kind in ("html", "css", "js"))
    allowed = base64.b64encode(hashlib.sha256(script.encode()).digest()).decode()
    # With no `<` in it, no name can end the element that holds the data.
    return frame.format(
        style=style, script=script, allowed=allowed, data=json.dumps(data).replace("<", r"\u003c")
    )


def in_a_frame(page: str) -> str:
    """For a notebook, whose own keys and styles it then leaves alone."""
    source = html.escape(page)
    return f'<iframe sandbox="allow-scripts" width="100%" height="720" srcdoc="{source}"></iframe>'
