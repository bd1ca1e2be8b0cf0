"""`list_devices.py BACKEND` prints each device's name, kind and driver version as JSON, without Taichi.

It runs as a script in a child process, where a driver that crashes harms nobody.
"""

import ctypes
import json
import platform
import sys

Devices = list[tuple[str, str, str]]

_VK_INSTANCE_CREATE_INFO = 1
_VK_KINDS = {2: "discrete", 4: "software"}  # of VkPhysicalDeviceType
_VK_DRIVER_OFFSET, _VK_TYPE_OFFSET, _VK_NAME_OFFSET = 4, 16, 20  # within VkPhysicalDeviceProperties


class _InstanceCreateInfo(ctypes.Structure):
    _fields_ = (("type", ctypes.c_int), ("unused", ctypes.c_void_p * 7))


def _cuda_devices() -> Devices:
    cuda = ctypes.CDLL("nvcuda.dll" if sys.platform == "win32" else "libcuda.so.1")
    name, version = ctypes.create_string_buffer(256), ctypes.c_int()
    if cuda.cuInit(0) or cuda.cuDeviceGetName(name, len(name), 0):
        return []
    cuda.cuDriverGetVersion(ctypes.byref(version))
    return [(name.value.decode(errors="replace"), "discrete", str(version.value))]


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
        raw = properties.raw
        name = raw[_VK_NAME_OFFSET:].split(b"\0")[0].decode(errors="replace")
        driver = raw[_VK_DRIVER_OFFSET : _VK_DRIVER_OFFSET + 4].hex()
        devices.append((name, _VK_KINDS.get(raw[_VK_TYPE_OFFSET], "integrated"), driver))
    return devices


def _devices(backend: str) -> Devices:
    if backend == "metal":
        return [("Apple GPU", "integrated", platform.mac_ver()[0])]
    try:
        return _cuda_devices() if backend == "cuda" else _vulkan_devices()
    except OSError:
        return []


if __name__ == "__main__":
    print(json.dumps(_devices(sys.argv[1])))
