"""Run as a script in a child process, where a driver that crashes harms nobody.

`probe.py BACKEND devices` prints the backend's devices as JSON, without loading Taichi.
`probe.py BACKEND run` succeeds if Taichi runs a kernel there.
"""

import ctypes
import json
import os
import sys

Devices = list[tuple[str, bool]]  # name, and whether it is hardware

_VK_INSTANCE_CREATE_INFO = 1
_VK_DEVICE_TYPE_CPU = 4
_VK_TYPE_OFFSET, _VK_NAME_OFFSET = 16, 20  # within VkPhysicalDeviceProperties


class _InstanceCreateInfo(ctypes.Structure):
    _fields_ = (("type", ctypes.c_int), ("unused", ctypes.c_void_p * 7))


def _cuda_devices() -> Devices:
    cuda = ctypes.CDLL("nvcuda.dll" if sys.platform == "win32" else "libcuda.so.1")
    name = ctypes.create_string_buffer(256)
    if cuda.cuInit(0) or cuda.cuDeviceGetName(name, len(name), 0):
        return []
    return [(name.value.decode(errors="replace"), True)]


def _vulkan_devices() -> Devices:
    vulkan = ctypes.CDLL("vulkan-1.dll" if sys.platform == "win32" else "libvulkan.so.1")
    instance = ctypes.c_void_p()
    info = _InstanceCreateInfo(_VK_INSTANCE_CREATE_INFO)
    if vulkan.vkCreateInstance(ctypes.byref(info), None, ctypes.byref(instance)):
        return []
    handles = (ctypes.c_void_p * 16)()
    count = ctypes.c_uint32(len(handles))
    if vulkan.vkEnumeratePhysicalDevices(instance, ctypes.byref(count), handles) < 0:
        return []
    devices = []
    for handle in handles[: count.value]:
        properties = ctypes.create_string_buffer(4096)
        vulkan.vkGetPhysicalDeviceProperties(ctypes.c_void_p(handle), properties)
        name = properties.raw[_VK_NAME_OFFSET:].split(b"\0")[0].decode(errors="replace")
        devices.append((name, properties.raw[_VK_TYPE_OFFSET] != _VK_DEVICE_TYPE_CPU))
    return devices


def _devices(backend: str) -> Devices:
    if backend == "metal":
        return [("Apple GPU", True)] if sys.platform == "darwin" else []
    try:
        return _cuda_devices() if backend == "cuda" else _vulkan_devices()
    except OSError:
        return []


def _run_kernel(backend: str) -> bool:
    os.environ["TI_SKIP_VERSION_CHECK"] = "ON"
    os.environ.pop("TI_ARCH", None)
    import taichi as ti

    ti.init(arch=getattr(ti, backend), enable_fallback=False, offline_cache=False)
    array = ti.ndarray(ti.i32, 4)
    array.fill(3)
    return bool(array.to_numpy().sum() == 12)


if __name__ == "__main__":
    if sys.argv[2] == "devices":
        print(json.dumps(_devices(sys.argv[1])))
    else:
        sys.exit(0 if _run_kernel(sys.argv[1]) else 1)
