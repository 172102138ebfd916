"""A user's world: which models it has, and whether they fit the agents."""

from __future__ import annotations

import os
import re
from collections.abc import Iterator, Mapping
from contextlib import suppress
from difflib import get_close_matches
from pathlib import Path
from typing import NamedTuple
from xml.etree.ElementTree import Element
from xml.parsers.expat import ExpatError

from ....common.errors import ScenarioError, brief
from . import sdf
from .robots import command_topic, model_name

_SEARCH_PATHS = "GZ_SIM_RESOURCE_PATH", "SDF_PATH", "GZ_FILE_PATH"
_DRIVE = re.compile(
    "diff.?drive|mecanum.?drive|velocity.?control|ackermann.?steering|tracked.?vehicle", re.I
)


class Model(NamedTuple):
    """The `<model>` or `<include>` in the world, and then all that it includes."""

    parts: list[Element]

    def text(self, tag: str) -> str:
        """What an `<include>` says comes before what the model's own file does."""
        found = (part.findtext(tag) for part in self._layers())
        return next((text for text in found if text is not None), "").strip()

    def _layers(self) -> list[Element]:
        return self.parts[: 2 if self.parts[0].tag == "include" else 1]

    @property
    def name(self) -> str:
        return self.text("name") or self._layers()[-1].get("name", "")

    @property
    def height(self) -> str:
        return "".join(self.text("pose").split()[2:3]) or "0"

    @property
    def drives(self) -> list[Element]:
        plugins = (plugin for part in self.parts for plugin in part.iter("plugin"))
        return [each for each in plugins if _DRIVE.search(" ".join(each.attrib.values()))]


class OwnWorld:
    def __init__(self, file: Path, variables: Mapping[str, str]) -> None:
        """`variables` is the environment in which Gazebo will look for models."""
        self._file, self.root = file, _read(file)
        world = self.root.find("world")
        if world is None or not world.get("name"):
            raise ScenarioError(f"{file} has no world; expected <sdf><world name=...>")
        listed = (variables.get(name, "").split(os.pathsep) for name in _SEARCH_PATHS)
        self._folders = [file.parent, *(Path(each) for some in listed for each in some if each)]
        elements = [each for each in world if each.tag in ("model", "include")]
        models = [Model(list(self._parts(each, [file]))) for each in elements]
        self.models = {model.name: model for model in models}
        uris = (uri for model in models for part in model.parts for uri in part.iter("uri"))
        self.downloads = any((uri.text or "").strip().startswith("http") for uri in uris)

    def lacking(self, ros_names: list[str]) -> list[str]:
        """The agents that have no model."""
        return [name for name in ros_names if model_name(name) not in self.models]

    def check(self, ros_names: list[str]) -> None:
        """Refuses a world in which an agent would not drive the robot that is meant for it."""
        lacking, taken = self.lacking(ros_names), set(map(model_name, ros_names))
        for name, model in self.models.items():
            if lacking and name not in taken and (meant := _meant_for(model, lacking)):
                raise ScenarioError(
                    f"{self._file}: the model {brief(name)} has no agent, and there is no model "
                    f"for {', '.join(meant)}; give each robot's model the name of its agent"
                )
        for name in ros_names:
            own = self.models.get(model_name(name))
            topics = [each.findtext("topic", "").strip() for each in own.drives] if own else []
            expected = command_topic(name)
            if topics and not any(each.lstrip("/") in ("", expected[1:]) for each in topics):
                raise ScenarioError(
                    f"{self._file}: the drive of {name} listens on {brief(topics[0])}; "
                    f"remove its <topic>, so that it listens on {expected}"
                )

    def _parts(self, element: Element, files: list[Path]) -> Iterator[Element]:
        """`files` are those through which the element was included, and last its own."""
        yield element
        for include in element.iter("include"):
            file = self._find(include.findtext("uri", "").strip(), files[-1])
            if file in files:
                raise ScenarioError(f"{file} includes itself")
            if file and (model := _model_in(file)) is not None:
                yield from self._parts(model, [*files, file])

    def _find(self, uri: str, source: Path) -> Path | None:
        """None for what only Gazebo can get, such as a model from Fuel."""
        path = re.sub("^(model|file)://", "", uri)
        if "://" in path:
            return None
        for folder in (source.parent, *self._folders, Path()):
            if path and os.path.exists(folder / path):
                return (folder / path).resolve()
        raise ScenarioError(
            f"{source} includes {brief(uri)}, which is neither in {source.parent} nor on "
            "GZ_SIM_RESOURCE_PATH"
        )


def _meant_for(model: Model, agents: list[str]) -> list[str]:
    """Those that have nearly its name, or all if it has a drive. Scenery is meant for none."""
    if model.text("static") in ("true", "1"):
        return []
    name = model.name.casefold()
    alike = [each for each in agents if get_close_matches(name, [each.casefold()], cutoff=0.8)]
    return alike or (agents if model.drives else [])


def _model_in(path: Path) -> Element | None:
    """Of a file or a model's folder. Gazebo is the judge of what cannot be read here."""
    with suppress(OSError, ExpatError, ValueError):
        if path.is_dir():
            listed = sdf.parse((path / "model.config").read_bytes()).findall("sdf")
            newest = max(listed, key=lambda it: list(map(int, it.get("version", "0").split("."))))
            path /= (newest.text or "").strip()
        return sdf.parse(path.read_bytes()).find("model")
    return None


def _read(file: Path) -> Element:
    """Paths that count from the file are made absolute, since Gazebo gets a copy elsewhere."""
    try:
        root = sdf.parse(file.read_bytes())
    except OSError as error:
        raise ScenarioError(f"cannot read the world {file}: {error.strerror}") from None
    except (ExpatError, LookupError, ValueError) as error:  # the last two for its encoding
        raise ScenarioError(f"the world {file} is not XML: {error}") from None
    for element in root.iter():
        is_path = element.tag == "uri" or element.tag.endswith("_map")
        if is_path and element.text and (path := file.parent / element.text.strip()).exists():
            element.text = str(path.absolute())
    return root
