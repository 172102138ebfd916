"""`Float64MultiArray` to and from its serialised form.

rclpy spends more time building a message object than an agent spends on its step, so the busy
topics carry the same standard bytes without one.
"""

from __future__ import annotations

import struct

from rclpy.serialization import deserialize_message
from std_msgs.msg import Float64MultiArray

# Little-endian CDR, no layout, an offset of 0; then the count, and padding up to the first number.
_PLAIN = b"\x00\x01" + bytes(10)


def pack(numbers: list[float]) -> bytes:
    return _PLAIN + struct.pack(f"<I4x{len(numbers)}d", len(numbers), *numbers)


def unpack(raw: bytes) -> list[float]:
    """No numbers, if the bytes are not such a message."""
    try:
        if not raw.startswith(_PLAIN):
            return list(deserialize_message(raw, Float64MultiArray).data)
        (count,) = struct.unpack_from("<I", raw, len(_PLAIN))
        return list(struct.unpack_from(f"<8x{count}d", raw, len(_PLAIN)))
    except (struct.error, RuntimeError):
        return []
