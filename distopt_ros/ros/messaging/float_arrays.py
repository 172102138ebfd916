"""`Float64MultiArray` to and from its serialised form.

rclpy spends more time building a message object than an agent spends on its step, so the busy
topics carry the same standard bytes without one.
"""

from __future__ import annotations

import struct
from array import array
from functools import lru_cache

from rclpy.serialization import deserialize_message, serialize_message
from std_msgs.msg import Float64MultiArray, MultiArrayDimension, MultiArrayLayout

# Little-endian CDR, no layout, an offset of 0; then the count, and padding up to the first number.
_PLAIN = b"\x00\x01" + bytes(10)
_HEADER = struct.Struct(f"<{len(_PLAIN)}sI4x")


@lru_cache(maxsize=64)
def _doubles(count: int) -> struct.Struct:
    return struct.Struct(f"<{count}d")


def pack(numbers: list[float], text: str = "") -> bytes:
    """A `text` goes into the label of the array's one dimension."""
    if text:
        dimension = MultiArrayDimension(label=text, size=len(numbers), stride=len(numbers))
        message = Float64MultiArray(
            data=array("d", numbers), layout=MultiArrayLayout(dim=[dimension])
        )
        return bytes(serialize_message(message))
    return _HEADER.pack(_PLAIN, len(numbers)) + _doubles(len(numbers)).pack(*numbers)


def unpack_with_text(raw: bytes) -> tuple[list[float], str]:
    """No numbers, if the bytes are not such a message."""
    try:
        start, count = _HEADER.unpack_from(raw)
        if start == _PLAIN:
            return list(_doubles(count).unpack_from(raw, _HEADER.size)), ""
        message = deserialize_message(raw, Float64MultiArray)
        return list(message.data), "".join(each.label for each in message.layout.dim)
    except (struct.error, RuntimeError):
        return [], ""


def unpack(raw: bytes) -> list[float]:
    return unpack_with_text(raw)[0]
