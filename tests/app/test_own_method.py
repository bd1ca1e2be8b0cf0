"""A user's method in the window, while its files are edited."""

import numpy as np
import pytest
from in_window import session

from sandbox import load_method
from sandbox.app.source import Source

DECLARATION = """
from sandbox.methods import SHADING, Method, Option
METHOD = Method("mine", "flat", "mine.frag", options=(*SHADING, Option("red", "", {red}, span=(0.0, 9.0))),
                defaults={{"reflections": "off"}})
"""
SHADER = """#include "method.glsl"
uniform float red;
void transmit(inout Path path, Front front) {{ path.radiance = {colour}; }}
"""


@pytest.mark.slow
def test_saving_reloads_it_and_a_mistake_leaves_the_last_good_one(launch, pool_file, tmp_path):
    declaration, shader = tmp_path / "mine.py", tmp_path / "mine.frag"
    declaration.write_text(DECLARATION.format(red=0.0))
    shader.write_text(SHADER.format(colour="vec3(red, 0.5, 0)"))
    common = {"source": Source(str(pool_file())), "size": (480, 360), "backend": "cpu"}
    with launch(tmp_path, lambda: common | {"modes": load_method("mine.py")}) as window:

        def strongest_colour():
            window.run_for(0.1)
            return "rgb"[np.argmax(window.grab()[200, 200])]

        def saved(path, text, notice):
            window.ask(lambda: (session.notices.dismiss("reload"), session.notices.dismiss("drawing")))
            path.write_text(text)
            return window.until(lambda: session.notices.current().get(notice)).text

        window.until(lambda: session.particles is not None and len(session.particles))
        window.keep_to_the_lowest_rung()
        assert strongest_colour() == "g"
        saved(shader, SHADER.format(colour="vec3(red, 0, 0.5)"), "reload")
        assert strongest_colour() == "b"
        assert "mine.frag:3" in saved(shader, SHADER.format(colour="mistake"), "drawing")
        assert strongest_colour() == "b"
        saved(shader, SHADER.format(colour="vec3(red, 0, 0.5)"), "reload")
        assert "mine.py:3" in saved(declaration, DECLARATION.format(red="mistake"), "drawing")
        assert strongest_colour() == "b"
        saved(declaration, DECLARATION.format(red=2.0), "reload")
        assert strongest_colour() == "r"
