"""Where the shaders and presets are: inside an installed package, or at the top of a checkout."""

from pathlib import Path

_PACKAGE = Path(__file__).resolve().parent
_ROOT = _PACKAGE / "data" if (_PACKAGE / "data").is_dir() else _PACKAGE.parent

GLSL_DIR = _ROOT / "glsl"
PRESET_DIR = _ROOT / "presets"
