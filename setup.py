from pathlib import Path

from setuptools import find_packages, setup

NAME = "distopt_ros"
ROS_WHEELS = [
    "action-msgs",
    "std-msgs",
    "std-srvs",
    "geometry-msgs",
    "nav-msgs",
    "diagnostic-msgs",
    "visualization-msgs",
]


def shared(folder: str, pattern: str) -> list[tuple[str, list[str]]]:
    files = sorted(path for path in Path(folder).rglob(pattern) if path.is_file())
    return [(f"share/{NAME}/{path.parent}", [str(path)]) for path in files]


setup(
    name=NAME,
    version="0.1.0",
    description="Real-time distributed optimization for robot fleets on ROS 2",
    license="Apache-2.0",
    python_requires=">=3.10",
    packages=find_packages(include=[NAME, f"{NAME}.*"]),
    package_data={NAME: ["py.typed", "ros/launching/*.xml"]},
    data_files=[
        ("share/ament_index/resource_index/packages", [f"resource/{NAME}"]),
        (f"share/{NAME}", ["package.xml"]),
        (f"lib/{NAME}", sorted(map(str, Path("scripts").iterdir()))),
        *shared("launch", "*.launch.py"),
        *shared("config", "*"),
    ],
    # The oldest versions are those of Ubuntu 22.04.
    install_requires=[
        "numpy>=1.21.5",
        "scipy>=1.8.0",
        "networkx>=2.4",
        "shapely>=1.8.0",
        "matplotlib>=3.5.1",
        "sympy>=1.9",
        "jsonschema>=3.2.0",
        "PyYAML>=5.4.1",
        "tqdm>=4.57.0",
    ],
    extras_require={
        "ros": ["ros-rclpy[fastrtps]", *(f"ros-{name}" for name in ROS_WHEELS)],
        "dask": ["distributed"],
        "test": ["pytest>=6.2.5", "scikit-learn", "distributed"],
        "dev": ["pytest-xdist", "ruff==0.17.7", "mypy==2.4.1", "import-linter==2.18"],
        "bench": ["tvopt==0.2.7", "scikit-learn", "pytest>=6.2.5"],
    },
    entry_points={"console_scripts": [f"distopt = {NAME}.cli:main"]},
    zip_safe=False,
)
