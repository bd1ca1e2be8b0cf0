"""A report as one HTML file that holds all it needs. page.js is what runs in it."""

import base64
import hashlib
import html
import json
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from sandbox.compare.crops import telling_crops
from sandbox.compare.references import REFERENCE
from sandbox.host.notebook import data_address, png_of
from sandbox.metrics import Picture, heat_colors

if TYPE_CHECKING:
    from sandbox.compare.scores import Comparison

_HERE = Path(__file__).resolve().parent


def _embedded(pixels: Picture) -> str:
    return data_address("image/png", png_of(pixels))


def _scene(name: str, comparison: "Comparison") -> dict[str, Any]:
    """A picture is stored as its difference from the reference, which packs smaller and loses nothing."""
    figures, reference = comparison.figures(), np.asarray(comparison.reference)
    for entry, score in zip(figures["modes"], comparison.scores, strict=True):
        entry["difference"] = _embedded(np.asarray(score.picture) - reference + np.uint8(128))
        entry["errors"] = _embedded(np.rint(score.errors.clip(0, 1) * 255).astype(np.uint8))
        entry["is_reference"] = score.mode == REFERENCE
    return figures | {
        "scene": name,
        "about": comparison.scene.description,
        "reference": _embedded(reference),
        "liquid": _embedded((comparison.coverage > 0.5) * np.uint8(255)),
        "crops": telling_crops(comparison),
    }


def page_of(comparisons: Mapping[str, "Comparison"]) -> str:
    data = {"scenes": [_scene(*each) for each in comparisons.items()], "heat": heat_colors().tolist()}
    frame, style, script = ((_HERE / f"page.{kind}").read_text("utf-8") for kind in ("html", "css", "js"))
    allowed = base64.b64encode(hashlib.sha256(script.encode()).digest()).decode()
    # With no `<` in it, no name can end the element that holds the data.
    return frame.format(
        style=style, script=script, allowed=allowed, data=json.dumps(data).replace("<", r"\u003c")
    )


def in_a_frame(comparisons: Mapping[str, "Comparison"]) -> str:
    """For a notebook, whose own keys and styles it then leaves alone."""
    source = html.escape(page_of(comparisons))
    return f'<iframe sandbox="allow-scripts" width="100%" height="720" srcdoc="{source}"></iframe>'
