"""OpenCL devices."""

import dataclasses
import enum
from typing import Any

from .. import _native


class GpuNodeInfo(enum.IntEnum):
    """What `GpuNode.get_info` can tell. Sizes of memory are in bytes."""

    GLOBAL_MEM_SIZE = 0
    MAX_MEM_ALLOC_SIZE = 1
    LOCAL_MEM_SIZE = 2
    MAX_WORK_GROUP_SIZE = 3
    NAME = 4


@dataclasses.dataclass(frozen=True)
class GpuNode:
    """An OpenCL device of any kind, from `Resources.get_gpu_nodes`."""

    _index: int
    _info: tuple[int, int, int, int, str]

    def get_index(self) -> int:
        """Return the node's place in `Resources.get_gpu_nodes`."""
        return self._index

    def get_info(self, info: GpuNodeInfo | int) -> Any:
        """Return a size, or the name."""
        return self._info[GpuNodeInfo(info)]

    def __repr__(self) -> str:
        return f"<GpuNode {self._index}: {self.get_info(GpuNodeInfo.NAME)}>"


class Resources:
    """The OpenCL devices that `UFO_DEVICE_TYPE` and `UFO_DEVICES` select."""

    def get_gpu_nodes(self) -> list[GpuNode]:
        """Return the devices. A machine without an OpenCL driver has none."""
        return [GpuNode(index, info) for index, info in enumerate(_native.devices())]
