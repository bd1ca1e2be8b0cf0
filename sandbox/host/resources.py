"""Where the shaders and presets are: inside an installed package, or at the top of a checkout."""

import os
from pathlib import Path

PACKAGE_DIR = Path(__file__).resolve().parents[1]
_ROOT = PACKAGE_DIR / "data" if (PACKAGE_DIR / "data").is_dir() else PACKAGE_DIR.parent

GLSL_DIR = _ROOT / "glsl"
PRESET_DIR = _ROOT / "presets"
BLENDER_SCRIPT = _ROOT / "scripts" / "render_in_blender.py"


def cache_folder() -> Path:
    """For what is remembered between runs, and can be found out or set again."""
    import platformdirs

    return Path(
        os.environ.get("LIQUID_SANDBOX_CACHE") or platformdirs.user_cache_dir("liquid-sandbox", False)
    )
