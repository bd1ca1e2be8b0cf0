"""Keeps a USD shot's finished frames safe from a killed process, and lets a later job carry on from them.

A USD file cannot be added to atomically. So each frame also goes into a small file of its own, in a folder
beside the shot, where shot.usda plays them as value clips.
"""

import shutil
from pathlib import Path
from typing import Any

from pxr import Sdf, Vt

from sandbox.errors import InputError
from sandbox.host.atomic import atomic_write, partial_paths
from sandbox.io.usd_frames import Codes, Held, copy_frame, held_in, in_words, label, sampled


class Journal:
    """`earlier` is the files that earlier runs of this job left, the oldest first."""

    def __init__(self, shot: Path, job: str) -> None:
        self.folder, self._shot, self._job = shot.with_name(f"{shot.name}.part"), shot, job
        self.is_new = not self.folder.exists()
        self.playlist = self.folder / "shot.usda"
        paths = (shot, *partial_paths(shot), *self.folder.glob("frame_*[0-9].usdc"))
        found = sorted(filter(None, map(held_in, paths)), key=lambda held: held.path.stat().st_mtime_ns)
        self.earlier = [held for held in found if held.job == job]
        self._others = [held for held in found if held.job != job and self._would_replace(held)]
        self.codes: Codes = {}  # of this job's frames in the folder
        for held in self.earlier:
            self.codes |= held.codes if held.path.parent == self.folder else {}
        self._carried: Codes = {}
        self._stage_is_kept = False

    def _would_replace(self, held: Held) -> bool:
        return held.path == self._shot or held.path.parent == self.folder

    def _frame(self, index: int) -> Path:
        return self.folder / f"frame_{index:06}.usdc"

    def check_start(self, first_index: int, may_replace: bool) -> None:
        """Refuse a start that would leave a gap after this job's frames, or lose another job's before it."""
        before = {index for held in self.earlier for index in held.codes if index < first_index}
        if first_index - 1 in before:
            return
        if before:
            missing = range(max(before) + 1, first_index)
            raise InputError(
                f"{self._shot}: the earlier run left {in_words(before)}, so {in_words(missing)} would be "
                f"missing; start --frames at {missing.start}, or write to another name"
            )
        for held in () if may_replace else self._others:
            if any(index < first_index for index in held.codes):
                raise InputError(
                    f"{self._shot if held.path == self._shot else self.folder}: holds frames before "
                    f"{first_index} that were made with another scene, other options or another version, and "
                    "they would be lost; give the earlier run's options, or write to another name"
                )

    def carry_on(self, layer: Any, first_index: int) -> float | None:
        """Copy the frames before that one into the layer. Returns the first one's time code, if any."""
        for held in self.earlier:
            source = Sdf.Layer.OpenAsAnonymous(str(held.path.absolute()))
            for index in (index for index in held.codes if index < first_index):
                copy_frame(source, layer, self._carried.setdefault(index, held.codes[index]))
        return min(self._carried.values(), default=None)

    def mark(self, layer: Any, index: int) -> None:
        """Label the layer as holding this job's frames up to that one."""
        label(layer, self._job, {i: code for i, code in (self._carried | self.codes).items() if i <= index})

    def _keep(self, layer: Any, path: Path) -> None:
        with atomic_write(path) as temporary:
            named = Path(f"{temporary}{path.suffix}")  # USD tells a format by its suffix
            try:
                layer.Export(str(named.absolute()))
                named.replace(temporary)
            finally:
                named.unlink(missing_ok=True)

    def add(self, layer: Any, index: int, code: float) -> None:
        if not self._stage_is_kept:
            still = Sdf.Layer.CreateAnonymous(".usdc")
            still.TransferContent(layer)
            for path in sampled(still):
                still.GetAttributeAtPath(path).ClearInfo("timeSamples")
            self._keep(still, self.folder / "stage.usdc")
            self._stage_is_kept = True
        frame = Sdf.Layer.CreateAnonymous(".usdc")
        copy_frame(layer, frame, code)
        label(frame, self._job, {index: code})
        self._keep(frame, self._frame(index))
        self.codes[index] = code
        self._keep(self._playlist(layer), self.playlist)

    def _playlist(self, layer: Any) -> Any:
        indices, root = sorted(self.codes), Sdf.Layer.CreateAnonymous(".usda")
        for key in ("upAxis", "metersPerUnit", "timeCodesPerSecond", "framesPerSecond", "defaultPrim"):
            root.pseudoRoot.SetInfo(key, layer.pseudoRoot.GetInfo(key))
        root.startTimeCode, root.endTimeCode = self.codes[indices[0]], self.codes[indices[-1]]
        clips = {
            "assetPaths": Sdf.AssetPathArray([f"./{self._frame(index).name}" for index in indices]),
            "active": Vt.Vec2dArray([(self.codes[index], place) for place, index in enumerate(indices)]),
            "primPath": "/World",
        }
        Sdf.CreatePrimInLayer(root, "/World").SetInfo("clips", {"default": clips})
        root.subLayerPaths = ["./stage.usdc"]
        return root

    def remove(self) -> None:
        shutil.rmtree(self.folder, ignore_errors=True)
