"""Keeps a USD shot's finished frames safe from a killed process, and lets a later job carry on from them.

A USD file cannot be added to atomically. So each frame also goes into a small file of its own, in a folder
beside the shot, where shot.usda plays them as value clips.
"""

import contextlib
import glob
import shutil
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from pxr import Sdf, Tf, Vt

from sandbox.io.atomic import atomic_write


def _sampled(layer: Any) -> list[Any]:
    """The attributes that change in time."""
    paths: list[Any] = []
    layer.Traverse("/", paths.append)
    return [path for path in paths if path.IsPropertyPath() and layer.GetNumTimeSamplesForPath(path)]


def _copy_samples(source: Any, target: Any, first: float, last: float) -> None:
    for path in _sampled(source):
        if not target.GetAttributeAtPath(path):
            prim = Sdf.CreatePrimInLayer(target, path.GetPrimPath())
            Sdf.AttributeSpec(prim, path.name, source.GetAttributeAtPath(path).typeName)
        for code in source.ListTimeSamplesForPath(path):
            if first <= code <= last:
                target.SetTimeSample(path, code, source.QueryTimeSample(path, code))


def _read(path: Path) -> Any:
    with contextlib.suppress(Tf.ErrorException):
        return Sdf.Layer.OpenAsAnonymous(str(path.absolute())) if path.is_file() else None
    return None


class Journal:
    def __init__(self, shot: Path, job: str) -> None:
        """`job` stands for all that must be the same for one run to carry on from another."""
        self.folder, self._shot, self._job = shot.with_name(f"{shot.name}.part"), shot, job
        self._codes: dict[int, float] = {}  # of the frames in the folder
        self._stage_is_kept = False

    def _frame(self, index: int) -> Path:
        return self.folder / f"frame_{index:06}.usdc"

    def mark(self, layer: Any, index: int) -> None:
        layer.customLayerData = {"job": self._job, "lastFrame": index}

    def _ends_at(self, layer: Any, index: int) -> bool:
        return bool(layer) and dict(layer.customLayerData) == {"job": self._job, "lastFrame": index}

    def _earlier(self, first_index: int) -> Iterator[Any]:
        """The layers that hold this job's frames before that one, the latest first."""
        index = first_index - 1
        while index >= 0 and self._ends_at(layer := _read(self._frame(index)), index):
            self._codes[index] = layer.endTimeCode
            yield layer
            index -= 1
        shot = self._shot
        for path in (shot, *shot.parent.glob(f"{glob.escape(shot.stem)}-partial*{shot.suffix}")):
            if index >= 0 and self._ends_at(layer := _read(path), index):
                yield layer
                return

    def carry_on(self, layer: Any, first_index: int) -> float | None:
        """Copy those frames into the layer. Returns the first one's time code, or None if there are none."""
        start = None
        for earlier in self._earlier(first_index):
            _copy_samples(earlier, layer, start := earlier.startTimeCode, earlier.endTimeCode)
        return start

    def _keep(self, layer: Any, path: Path) -> None:
        with atomic_write(path) as temporary:
            named = temporary.with_suffix(path.suffix)  # USD tells a format by its suffix
            layer.Export(str(named.absolute()))
            named.replace(temporary)

    def add(self, layer: Any, index: int, code: float) -> None:
        frame = Sdf.Layer.CreateAnonymous(".usdc")
        _copy_samples(layer, frame, code, code)
        frame.startTimeCode = frame.endTimeCode = self._codes[index] = code
        self.mark(frame, index)
        self._keep(frame, self._frame(index))
        if not self._stage_is_kept:
            still = Sdf.Layer.CreateAnonymous(".usdc")
            still.TransferContent(layer)
            for path in _sampled(still):
                still.GetAttributeAtPath(path).ClearInfo("timeSamples")
            self._keep(still, self.folder / "stage.usdc")
            self._stage_is_kept = True
        self._keep(self._playlist(layer), self.folder / "shot.usda")

    def _playlist(self, layer: Any) -> Any:
        indices, root = sorted(self._codes), Sdf.Layer.CreateAnonymous(".usda")
        for key in ("upAxis", "metersPerUnit", "timeCodesPerSecond", "framesPerSecond", "defaultPrim"):
            root.pseudoRoot.SetInfo(key, layer.pseudoRoot.GetInfo(key))
        root.startTimeCode, root.endTimeCode = self._codes[indices[0]], self._codes[indices[-1]]
        clips = {
            "assetPaths": Sdf.AssetPathArray([f"./{self._frame(index).name}" for index in indices]),
            "active": Vt.Vec2dArray([(self._codes[index], place) for place, index in enumerate(indices)]),
            "primPath": "/World",
        }
        Sdf.CreatePrimInLayer(root, "/World").SetInfo("clips", {"default": clips})
        root.subLayerPaths = ["./stage.usdc"]
        return root

    def remove(self) -> None:
        shutil.rmtree(self.folder, ignore_errors=True)
