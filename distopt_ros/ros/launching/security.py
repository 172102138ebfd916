"""Says why a process cannot join under SROS 2."""

from __future__ import annotations

import os
from collections.abc import Iterator
from contextlib import contextmanager

from ...common.errors import ScenarioError


@contextmanager
def explaining_security() -> Iterator[None]:
    """Goes round the start of a context and its first node. rclpy has one error for all causes."""
    from rclpy.impl.implementation_singleton import rclpy_implementation

    try:
        yield
    except rclpy_implementation.RCLError as error:
        if os.getenv("ROS_SECURITY_ENABLE") != "true":
            raise
        cause = " ".join(str(error).partition(", at ")[0].split())
        raise ScenarioError(
            "ROS_SECURITY_ENABLE is true, and this process cannot join securely. That takes its "
            "enclave in ROS_SECURITY_KEYSTORE, and an installation of ROS 2: the wheels from pip "
            f"have no security. ROS says: {cause}"
        ) from None
