"""The named liquids. A scene's [material] table starts from one and may override any of its values."""

from typing import Any

# Absorption and scattering are per metre for red, green and blue; density in kg/m^3; viscosity in Pa s;
# surface tension in N/m.
# Water's absorption is from Moritz (2016), table 3.1. The others' colours are chosen by eye, and diluted so
# that a tank a metre across still lets light through.
MATERIALS: dict[str, dict[str, Any]] = {
    "water": {
        "ior": 1.333,
        "absorption": (0.555, 0.041, 0.0208),
        "scattering": (0.0, 0.0, 0.0),
        "density": 1000.0,
        "viscosity": 0.001,
        "surface_tension": 0.072,
    },
    "lagoon": {  # water, tinted so that a small tank has the colour of a few metres of it
        "ior": 1.333,
        "absorption": (2.6, 0.55, 0.25),
        "scattering": (0.05, 0.3, 0.55),
        "density": 1000.0,
        "viscosity": 0.001,
        "surface_tension": 0.072,
    },
    "sea": {
        "ior": 1.339,
        "absorption": (3.4, 0.75, 0.85),
        "scattering": (0.15, 0.6, 0.6),
        "density": 1025.0,
        "viscosity": 0.0011,
        "surface_tension": 0.074,
    },
    "wine": {
        "ior": 1.345,
        "absorption": (1.3, 11.0, 7.0),
        "scattering": (0.0, 0.0, 0.0),
        "density": 990.0,
        "viscosity": 0.0015,
        "surface_tension": 0.047,
    },
    "honey": {
        "ior": 1.49,
        "absorption": (0.5, 4.0, 22.0),
        "scattering": (0.8, 0.6, 0.2),
        "density": 1420.0,
        "viscosity": 10.0,
        "surface_tension": 0.05,
    },
    "milk": {  # whole milk (Jensen et al. 2001), thinned 14 times, which keeps its colour
        "ior": 1.35,
        "absorption": (0.078, 0.16, 0.97),
        "scattering": (180.0, 220.0, 260.0),
        "density": 1030.0,
        "viscosity": 0.002,
        "surface_tension": 0.045,
    },
    "oil": {  # olive
        "family": "oil",
        "ior": 1.47,
        "absorption": (0.5, 1.1, 12.0),
        "scattering": (0.0, 0.0, 0.0),
        "density": 910.0,
        "viscosity": 0.06,
        "surface_tension": 0.032,
    },
    "syrup": {  # grenadine
        "ior": 1.44,
        "absorption": (2.0, 70.0, 50.0),
        "scattering": (0.0, 0.0, 0.0),
        "density": 1280.0,
        "viscosity": 0.05,
        "surface_tension": 0.076,
    },
    "coffee": {  # black, and as dark as it is in a cup
        "ior": 1.336,
        "absorption": (42.0, 125.0, 300.0),
        "scattering": (0.6, 0.6, 0.6),
        "density": 1000.0,
        "viscosity": 0.0009,
        "surface_tension": 0.048,
    },
    "orange-juice": {
        "ior": 1.35,
        "absorption": (0.5, 26.0, 900.0),
        "scattering": (330.0, 330.0, 330.0),
        "density": 1045.0,
        "viscosity": 0.004,
        "surface_tension": 0.05,
    },
    "cola": {
        "ior": 1.349,
        "absorption": (24.0, 62.0, 135.0),
        "scattering": (0.0, 0.0, 0.0),
        "density": 1042.0,
        "viscosity": 0.0016,
        "surface_tension": 0.06,
        "fizz": 1.0,
        "foaminess": 1.2,
    },
    "beer": {
        "ior": 1.341,
        "absorption": (1.5, 9.0, 55.0),
        "scattering": (0.0, 0.0, 0.0),
        "density": 1008.0,
        "viscosity": 0.0016,
        "surface_tension": 0.043,
        "fizz": 0.6,
        "foaminess": 60.0,
    },
    "whisky": {
        "ior": 1.356,
        "absorption": (3.0, 16.0, 70.0),
        "scattering": (0.0, 0.0, 0.0),
        "density": 945.0,
        "viscosity": 0.0028,
        "surface_tension": 0.03,
        "foaminess": 0.0,
    },
    "mercury": {
        "family": "mercury",
        "reflectance": 0.76,
        "density": 13534.0,
        "viscosity": 0.00153,
        "surface_tension": 0.485,
    },
}


def built_in(name: str) -> str | None:
    """Its key in `MATERIALS`. Its words may be joined by spaces, hyphens or underscores."""
    key = name.replace(" ", "-").replace("_", "-")
    return key if key in MATERIALS else None
