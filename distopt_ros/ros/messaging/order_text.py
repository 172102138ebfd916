"""The limit on an order's text, for those who send one and those who take one. It needs no ROS."""

from ...common import limits
from ...common.errors import ScenarioError


def check_length(text: str) -> None:
    if len(text) > limits.ORDER_CHARACTERS:
        raise ScenarioError(
            f"the order has {len(text):,} characters; the limit is {limits.ORDER_CHARACTERS:,}"
        )
