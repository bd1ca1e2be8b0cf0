"""The liquid in a USD shot: a mesh and a material for each family."""

from typing import Any

import numpy as np
from pxr import Gf, Sdf, Tf, UsdGeom

from sandbox.io import usd_stage
from sandbox.scene import Material, Scene
from sandbox.surface import NO_SURFACE, Surface


class _Family:
    """Its material is its first liquid's. Any other, and any dye, shows in the colours of its vertices."""

    def __init__(self, stage: Any, scene: Scene, first: Material, mesh_name: str, material_name: str) -> None:
        self._first, self._liquids = first, list(scene.palette.values())
        self._mesh = usd_stage.mesh_prim(stage, f"/World/{mesh_name}")
        self._mesh.SetNormalsInterpolation("vertex")
        self._mesh.GetPrim().CreateAttribute("liquid:family", Sdf.ValueTypeNames.String).Set(first.family)
        # The preview surface has no depth, so it looks like a layer a quarter of the tank's height.
        self._depth = scene.tank.size[1] / 4
        self._is_mixed = sum(each.family == first.family for each in self._liquids) > 1
        self._varies = self._is_mixed or any(any(each.dye) for each in (*scene.liquid, *scene.emitter))
        self._reads_colors = False
        if first.reflectance:
            self._shader = usd_stage.bind(
                self._mesh, material_name, [first.reflectance] * 3, metallic=1, roughness=0
            )
            return
        kept, clear = self._through(np.array(first.absorption), np.array(first.scattering))
        tint, opacity = usd_stage.as_preview(kept, clear.item())
        self._shader = usd_stage.bind(
            self._mesh, material_name, tint, opacity=opacity, roughness=0, ior=first.ior
        )
        material = self._shader.GetPrim().GetParent()
        for name in ("absorption", "scattering"):
            attribute = material.CreateAttribute(f"liquid:{name}", Sdf.ValueTypeNames.Color3f)
            attribute.Set(Gf.Vec3f(*getattr(first, name)))

    def _through(self, absorption: np.ndarray, scattering: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """What that layer keeps of each colour, and the share that it does not scatter."""
        return np.exp(-self._depth * absorption), np.exp(-self._depth * scattering.mean(-1, keepdims=True))

    def _set(self, name: str, kind: Any, values: np.ndarray, code: float) -> None:
        primvar = UsdGeom.PrimvarsAPI(self._mesh).CreatePrimvar(name, kind, "vertex")
        primvar.Set(np.ascontiguousarray(values, np.float32), code)

    def _write_colors(self, surface: Surface, code: float) -> None:
        """The dye and the shares as they are, and the colour and the opacity that they come to."""
        types, dye = (
            Sdf.ValueTypeNames,
            np.zeros_like(surface.normals) if surface.dye is None else surface.dye,
        )
        shares = np.zeros((len(dye), len(self._liquids)))
        if surface.mixture is None:
            shares[:, self._liquids.index(self._first)] = 1
        else:
            shares[:, : surface.mixture.shape[1]] = surface.mixture
        for number, liquid in enumerate(self._liquids if self._is_mixed else ()):
            if liquid.family == self._first.family:
                self._set(f"share_{number}", types.FloatArray, shares[:, number], code)
        absorption, scattering = (
            shares @ [getattr(each, key) for each in self._liquids] for key in ("absorption", "scattering")
        )
        kept, clear = self._through(absorption + dye, scattering)
        opacity = 1 - kept.min(axis=1, keepdims=True) * clear
        self._set("dye", types.Float3Array, dye, code)
        self._set("displayColor", types.Color3fArray, 1 - (1 - kept) / np.maximum(opacity, 1e-6), code)
        self._set("displayOpacity", types.FloatArray, opacity[:, 0], code)
        if not self._reads_colors:
            usd_stage.read_display_color(self._mesh, self._shader, with_opacity=True)
        self._reads_colors = True

    def write(self, surface: Surface, pace: np.float32, code: float) -> None:
        usd_stage.set_triangles(self._mesh, surface.vertices, surface.faces, code)
        self._mesh.GetNormalsAttr().Set(surface.normals, code)
        self._mesh.GetVelocitiesAttr().Set(surface.velocities * pace, code)
        self._varies |= surface.dye is not None
        if self._varies and not self._first.reflectance:
            self._write_colors(surface, code)


class LiquidPrims:
    """The first family's is /World/Liquid. Each other's has its family's name after that."""

    def __init__(self, stage: Any, scene: Scene) -> None:
        self._families: dict[str, _Family] = {}
        for liquid in scene.palette.values():
            if liquid.family not in self._families:
                name = Tf.MakeValidIdentifier(f"Liquid_{liquid.family}")
                while stage.GetPrimAtPath(f"/World/{name}"):
                    name += "_"
                names = (name, name) if self._families else ("Liquid", "Water")
                self._families[liquid.family] = _Family(stage, scene, liquid, *names)

    def write(self, surface: Surface, pace: np.float32, code: float) -> None:
        """`pace` is the simulated seconds in each that is shown."""
        parts = surface.families or {next(iter(self._families)): surface}
        for name, family in self._families.items():
            family.write(parts.get(name, NO_SURFACE), pace, code)
