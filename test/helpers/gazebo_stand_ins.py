"""Empty files where an installation of ROS 2 has Gazebo and ros_gz."""


def ros_gz(prefix, version=9):
    """Returns the environment that finds them. Its domain is no number, and so no other test's."""
    launch_file = f"DeclareLaunchArgument('gz_version', default_value='{version}',"
    for name, text in [
        ("bin/gz", ""),
        ("lib/ros_gz_bridge/parameter_bridge", ""),
        ("share/ros_gz_sim/launch/gz_sim.launch.py", launch_file),
    ]:
        (prefix / name).parent.mkdir(parents=True)
        (prefix / name).write_text(text)
        (prefix / name).chmod(0o755)
    places = {"PATH": prefix / "bin", "AMENT_PREFIX_PATH": prefix, "ROS_DOMAIN_ID": prefix}
    return {name: str(place) for name, place in places.items()}
