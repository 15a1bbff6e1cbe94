"""YAML checked against a schema, with the line of every mistake."""

from __future__ import annotations

import logging
import typing
from collections.abc import Sequence
from pathlib import Path
from typing import Any, TypeVar, Union

import yaml
from pydantic import BaseModel, ConfigDict, ValidationError

from ..model.errors import InputError, suggest
from .text import read_text, report

log = logging.getLogger(__name__)

MAX_MEGABYTES = 10
_MOST_VALUES = 1_000_000  # aliases can multiply a small file

Place = Sequence[Union[str, int]]


class Section(BaseModel):
    model_config = ConfigDict(extra="forbid", allow_inf_nan=False)


S = TypeVar("S", bound=Section)


class Document:
    """A YAML file. Every value stays text until the schema says otherwise, so a site may be called No."""

    def __init__(self, path: Path | None) -> None:
        self.path = path
        self.data: dict[str, Any] = {}
        self._lines: dict[tuple[str | int, ...], int] = {}
        self._values = 0
        if path is None:
            return
        try:
            root = yaml.compose(read_text(path, MAX_MEGABYTES), getattr(yaml, "CBaseLoader", yaml.BaseLoader))
            data = None if root is None else self._plain(root, ())
        except yaml.YAMLError as error:
            mark, problem = getattr(error, "problem_mark", None), getattr(error, "problem", error)
            hint = "; indent with spaces, not tabs" if "cannot start any token" in str(problem) else ""
            raise InputError(f"{path}, line {mark.line + 1 if mark else 1}: is not YAML: {problem}{hint}") from None
        if not isinstance(data, (dict, type(None))):
            raise InputError(f"{path}, line 1: must be lines of 'key: value'")
        if not data:
            log.warning("%s: is empty, so every default applies", path)
        self.data = data or {}

    def _plain(self, node: yaml.Node, place: tuple[str | int, ...]) -> Any:
        self._lines.setdefault(place, node.start_mark.line + 1)
        self._values += 1
        if self._values > _MOST_VALUES or len(place) > 20:
            raise InputError(f"{self.path}: is nested too deeply, or has over {_MOST_VALUES:,} values")
        if isinstance(node, yaml.ScalarNode):
            return None if not node.style and node.value in ("", "~", "null") else node.value.strip()
        if isinstance(node, yaml.SequenceNode):
            return [self._plain(item, (*place, n)) for n, item in enumerate(node.value)]
        merged: dict[str, Any] = {}
        mapping: dict[str, Any] = {}
        for key, value in node.value:
            name = str(key.value).strip()
            self._lines[(*place, name)] = key.start_mark.line + 1
            if name in mapping:
                raise InputError(self.problem((*place, name), "is given twice; keep one"))
            content = self._plain(value, (*place, name))
            if name == "<<" and isinstance(content, dict):
                merged.update(content)
            else:
                mapping[name] = content
        return {**merged, **mapping}

    def problem(self, place: Place, message: str) -> str:
        """Return a message that names the file, line and key. Values that no file gave have only a key."""
        known = next((tuple(place[:n]) for n in range(len(place), 0, -1) if tuple(place[:n]) in self._lines), None)
        key = ".".join(str(part) for part in place if not isinstance(part, int))
        where = f"{self.path}, line {self._lines[known]}: " if known else f"{self.path}: " if self.path else ""
        return f"{where}{key}: {message}" if key else f"{where}{message}"

    def override(self, place: Sequence[str], value: Any) -> None:
        """Set a value from the command line."""
        section = self.data
        for key in place[:-1]:
            if not isinstance(section.get(key), dict):
                section[key] = {}
            section = section[key]
        section[place[-1]] = value

    def default(self, place: tuple[str, str], value: Any) -> None:
        """Set a value that the file leaves out, where a command's default is not the schema's."""
        section = self.data.get(place[0]) or {}
        if isinstance(section, dict) and place[1] not in section:
            self.override(place, value)

    def validate(self, schema: type[S]) -> S:
        try:
            given = {key: value for key, value in self.data.items() if value is not None}
            return schema.model_validate(given, context=given)
        except ValidationError as error:
            problems = []
            for found in error.errors():
                message = found["msg"].removeprefix("Value error, ")
                if found["type"] == "extra_forbidden":
                    message = f"is not a key; {suggest(str(found['loc'][-1]), _keys(schema, found['loc'][:-1]))}"
                elif found["type"] == "missing":
                    message = "is missing"
                elif found["type"] == "model_type":
                    message = "must be lines of 'key: value'"
                elif isinstance(found["input"], str) and found["type"] != "value_error":
                    message += f", not {found['input']!r:.40}"
                problems.append(self.problem(found["loc"], message[0].lower() + message[1:]))
            report(problems)
            raise


def _keys(schema: type[BaseModel], place: Place) -> list[str]:
    """Return the keys of the section at some place."""

    def section(annotation: Any) -> type[BaseModel] | None:
        inner = typing.get_args(annotation)
        if not inner and isinstance(annotation, type) and issubclass(annotation, BaseModel):
            return annotation
        return next(filter(None, map(section, inner)), None)

    for part in place:
        if isinstance(part, str) and part in schema.model_fields:
            schema = section(schema.model_fields[part].annotation) or schema
    return list(schema.model_fields)
