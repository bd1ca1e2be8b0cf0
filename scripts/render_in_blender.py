"""Opens an exported USD shot in Blender, and renders one frame of it with Cycles.

    blender -b --python scripts/render_in_blender.py -- SHOT.usdc PICTURE.jpg [FRAME]

It needs Blender 4.4 or later, or a Python with that `bpy` package. A preview surface has no depth, so the
liquid's material is rebuilt as glass round an absorbing volume, from the numbers that the file gives.
"""

import sys
from pathlib import Path
from typing import Any

import bpy

OLDEST_BLENDER = (4, 4)  # the first that lends scripts its own USD library


def as_glass(material: Any, ior: float, absorption: tuple[float, ...] = (0, 0, 0)) -> None:
    """Shadow rays pass through, since Cycles would hardly find a small sun through glass."""
    nodes, link = material.node_tree.nodes, material.node_tree.links.new
    nodes.clear()
    kinds = ("OutputMaterial", "BsdfGlass", "BsdfTransparent", "MixShader", "LightPath", "VolumeAbsorption")
    output, glass, clear, mixed, path, volume = (nodes.new(f"ShaderNode{kind}") for kind in kinds)
    glass.inputs["IOR"].default_value, glass.inputs["Roughness"].default_value = ior, 0.0
    for source, target in zip(
        (path.outputs["Is Shadow Ray"], glass.outputs[0], clear.outputs[0]), mixed.inputs, strict=True
    ):
        link(source, target)
    link(mixed.outputs[0], output.inputs["Surface"])
    if density := max(absorption):
        volume.inputs["Density"].default_value = density
        volume.inputs["Color"].default_value = (*(1 - each / density for each in absorption), 1)
        link(volume.outputs[0], output.inputs["Volume"])


def show_paint(material: Any) -> None:
    """Before 5.0, Blender's importer leaves a mesh's own colours unconnected."""
    nodes = material.node_tree.nodes
    color = next(node for node in nodes if node.type == "BSDF_PRINCIPLED").inputs["Base Color"]
    if not color.is_linked:
        paint = nodes.new("ShaderNodeAttribute")
        paint.attribute_name = "displayColor"
        material.node_tree.links.new(paint.outputs["Color"], color)


def main(shot: str, picture: str, frame: str | None = None) -> None:
    if bpy.app.version < OLDEST_BLENDER:
        needed = ".".join(map(str, OLDEST_BLENDER))
        sys.exit(f"This script needs Blender {needed} or later, and this is {bpy.app.version_string}")
    bpy.utils.expose_bundled_modules()
    from pxr import Usd, UsdLux, UsdShade

    bpy.ops.wm.read_factory_settings(use_empty=True)
    bpy.ops.wm.usd_import(filepath=str(Path(shot).absolute()))
    stage, scene = Usd.Stage.Open(shot), bpy.context.scene
    for prim in stage.GetPrimAtPath("/World/Materials").GetChildren():
        if absorption := prim.GetAttribute("liquid:absorption") or prim.GetAttribute("glass:absorption"):
            ior = UsdShade.Material(prim).ComputeSurfaceSource()[0].GetInput("ior").Get()
            as_glass(bpy.data.materials[prim.GetName()], ior, tuple(absorption.Get()))
        elif prim.GetChild("Paint") and prim.GetName() in bpy.data.materials:
            show_paint(bpy.data.materials[prim.GetName()])
    if "Glass" in bpy.data.materials:
        as_glass(bpy.data.materials["Glass"], 1.5)

    # Blender's importer leaves the frame rate alone, and takes a sun as four times as strong.
    scene.render.fps = round(stage.GetFramesPerSecond())
    scene.render.fps_base = scene.render.fps / stage.GetFramesPerSecond()
    if sun := UsdLux.DistantLight.Get(stage, "/World/Sun"):
        bpy.data.objects["Sun"].data.energy = sun.GetIntensityAttr().Get()
    if not (sky := UsdLux.DomeLight.Get(stage, "/World/Sky")).GetTextureFileAttr().Get():
        scene.world = bpy.data.worlds.new("Sky")
        if scene.world.node_tree is None:  # before Blender 5.0
            scene.world.use_nodes = True
        color = sky.GetColorAttr().Get() * sky.GetIntensityAttr().Get()
        scene.world.node_tree.nodes["Background"].inputs["Color"].default_value = (*color, 1)

    scene.frame_set(scene.frame_end if frame is None else int(frame))
    scene.camera = bpy.data.objects["Camera"]
    render, cycles = scene.render, scene.cycles
    render.engine, render.resolution_x, render.resolution_y = "CYCLES", 704, 396
    cycles.samples, cycles.max_bounces, cycles.transmission_bounces, cycles.glossy_bounces = 24, 24, 24, 12
    cycles.transparent_max_bounces, cycles.caustics_refractive = 32, False
    scene.view_settings.view_transform = "AgX"
    render.image_settings.file_format = "PNG" if picture.lower().endswith(".png") else "JPEG"
    render.filepath = str(Path(picture).absolute())
    liquid = bpy.data.objects["Liquid"].evaluated_get(bpy.context.evaluated_depsgraph_get())
    print(f"Frames {scene.frame_start} to {scene.frame_end}, at {render.fps} a second")
    print(f"The liquid has {len(liquid.data.polygons):,} faces")
    bpy.ops.render.render(write_still=True)


if __name__ == "__main__":
    main(*sys.argv[sys.argv.index("--") + 1 if "--" in sys.argv else 1 :])
