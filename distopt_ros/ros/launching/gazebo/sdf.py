"""Pieces of SDF, the XML in which Gazebo's worlds are written."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any
from xml.etree.ElementTree import Element, TreeBuilder
from xml.parsers import expat

Colour = Sequence[float]  # red, green and blue, from 0 to 1, as a screen shows them
_GAMMA = 2.2  # Gazebo's materials are in linear light


def parse(text: str | bytes) -> Element:
    """Without XML namespaces, since Gazebo's files use the prefix `gz:` and do not declare it."""
    builder, parser = TreeBuilder(), expat.ParserCreate()
    parser.StartElementHandler, parser.EndElementHandler = builder.start, builder.end
    parser.CharacterDataHandler = builder.data
    parser.Parse(text, True)
    return builder.close()


def numbers(*values: float) -> str:
    return " ".join(f"{value:.9g}" for value in values)


def tags(**values: Any) -> str:
    return "".join(f"<{tag}>{value}</{tag}>" for tag, value in values.items())


def pose(at: complex = 0j, height: float = 0.0, yaw: float = 0.0) -> str:
    return tags(pose=numbers(at.real, at.imag, height, 0, 0, yaw))


def box(length: float, width: float, height: float) -> str:
    return tags(box=tags(size=numbers(length, width, height)))


def cylinder(radius: float, height: float) -> str:
    return tags(cylinder=tags(radius=numbers(radius), length=numbers(height)))


def sphere(radius: float) -> str:
    return tags(sphere=tags(radius=numbers(radius)))


def prism(corners: Sequence[Sequence[float]], height: float) -> str:
    """It stands on its pose. Gazebo can draw it, but few physics engines take it."""
    points = "".join(tags(point=numbers(*corner)) for corner in corners)
    return tags(polyline=points + tags(height=numbers(height)))


def visual(name: str, where: str, geometry: str, colour: Colour) -> str:
    rgba = numbers(*(part**_GAMMA for part in colour), 1)
    look = tags(geometry=geometry, material=tags(ambient=rgba, diffuse=rgba))
    return f'\n<visual name="{name}_visual">{where}{look}</visual>'


def collision(name: str, where: str, geometry: str, grip: str) -> str:
    body = tags(geometry=geometry, surface=tags(friction=tags(ode=grip)))
    return f'\n<collision name="{name}">{where}{body}</collision>'


def friction(coefficient: float) -> str:
    return tags(mu=coefficient, mu2=coefficient)


def solid(name: str, where: str, geometry: str, grip: str, colour: Colour) -> str:
    return collision(name, where, geometry, grip) + visual(name, where, geometry, colour)


def static_model(name: str, parts: str, where: str = "") -> str:
    link = f'<link name="body">{parts}\n</link>'
    return f'\n<model name="{name}">{where}<static>true</static>{link}</model>'


def system(file: str, name: str, **settings: Any) -> str:
    kind = f'filename="gz-sim-{file}-system" name="gz::sim::systems::{name}"'
    return f"\n<plugin {kind}>{tags(**settings)}</plugin>"
