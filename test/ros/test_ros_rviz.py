"""What RViz is given."""

import pytest
import yaml

pytest.importorskip("rclpy", reason="rclpy is not installed; pip install '.[ros]'")

from visualization_msgs.msg import Marker, MarkerArray

from ros_support import until
from support import ROOT, robots


@pytest.mark.slow
def test_rviz_shows_the_markers_in_the_frame_that_amcl_takes(ros):
    """RViz sends a pose estimate in its fixed frame."""
    view = yaml.safe_load((ROOT / "config/fleet.rviz").read_text("utf-8"))["Visualization Manager"]
    heard = ros.listen("/markers", MarkerArray)
    ros.start(robots([[0, 0, 0]], [[0, 0]], duration=0, rate=25))
    markers = until(lambda: heard)[0].markers
    frames = {each.header.frame_id for each in markers if each.action != Marker.DELETEALL}
    assert frames == {view["Global Options"]["Fixed Frame"]} == {"map"}
