"""Run as a program: tries one GPU backend and prints its Status as JSON."""

import ctypes
import json
import struct
import sys

import numpy as np

from tirender.device import runtime
from tirender.device.backends import Status
from tirender.device.taichi import Array, Void, ti

_VULKAN_LIBRARIES = {"win32": "vulkan-1.dll", "darwin": "libvulkan.1.dylib"}
_VULKAN_CPU_DEVICE = 4  # VK_PHYSICAL_DEVICE_TYPE_CPU


@ti.kernel
def _count(numbers: Array) -> Void:
    for index in numbers:
        numbers[index] = index


def _vulkan_devices() -> list[tuple[bool, str]]:
    """Whether each device is software, and its name. Taichi tells neither."""
    try:
        vulkan = ctypes.CDLL(_VULKAN_LIBRARIES.get(sys.platform, "libvulkan.so.1"))
    except OSError:
        return []
    instance, count = ctypes.c_void_p(), ctypes.c_uint32(16)
    devices = (ctypes.c_void_p * count.value)()
    request = ctypes.create_string_buffer(struct.pack("i", 1), 64)  # an empty VkInstanceCreateInfo
    if vulkan.vkCreateInstance(request, None, ctypes.byref(instance)) != 0:
        return []
    if vulkan.vkEnumeratePhysicalDevices(instance, ctypes.byref(count), devices) < 0:
        return []
    found = []
    for device in devices[: count.value]:
        properties = ctypes.create_string_buffer(4096)  # a VkPhysicalDeviceProperties
        vulkan.vkGetPhysicalDeviceProperties(ctypes.c_void_p(device), properties)
        kind, name = struct.unpack_from("16xi256s", properties)
        found.append((kind == _VULKAN_CPU_DEVICE, name.split(b"\0")[0].decode(errors="replace")))
    return found


def _try(name: str) -> Status:
    try:
        runtime.initialise(name, cached=False)
        numbers = np.zeros(64, np.int32)
        _count(numbers)
    except Exception:  # drivers fail in many ways, and all mean the same here
        return Status(False, "no driver or device was found")
    if numbers[-1] != len(numbers) - 1:
        return Status(False, "a test kernel gave a wrong answer")
    if name != "vulkan":
        return Status(True, "GPU")
    software, device = min(_vulkan_devices(), default=(False, "GPU"))
    return Status(True, device, software)


if __name__ == "__main__":
    print(json.dumps(_try(sys.argv[1])), flush=True)
