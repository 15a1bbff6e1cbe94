"""YAML checked against a schema, with the line of every mistake."""

from __future__ import annotations

import logging
import typing
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, TypeVar, Union

import yaml
from pydantic import BaseModel, ConfigDict, ValidationError

from ..model.errors import InputError, suggest
from .text import read_text, report

log = logging.getLogger(__name__)

MAX_MEGABYTES = 10
_MOST_VALUES = 1_000_000  # aliases can multiply a small file
_MOST_DEPTH = 20
_NULLS = ("", "~", "null")
_MERGE_KEY = "<<"
_LOADER = getattr(yaml, "CBaseLoader", yaml.BaseLoader)  # the one in C is faster, but not always built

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
        text = read_text(path, MAX_MEGABYTES)
        try:
            root = yaml.compose(text, _LOADER)
        except yaml.YAMLError as error:
            raise _not_yaml(path, text, error) from None
        data = None if root is None else self._plain(root, ())
        if not isinstance(data, (dict, type(None))):
            raise InputError(f"{path}, line 1: must be lines of 'key: value'")
        if not data:
            log.warning("%s: is empty, so every default applies", path)
        self.data = data or {}

    def _plain(self, node: yaml.Node, place: tuple[str | int, ...]) -> Any:
        self._lines.setdefault(place, node.start_mark.line + 1)
        self._values += 1
        if self._values > _MOST_VALUES or len(place) > _MOST_DEPTH:
            raise InputError(f"{self.path}: is nested too deeply, or has over {_MOST_VALUES:,} values")
        if isinstance(node, yaml.ScalarNode):
            is_null = not node.style and node.value in _NULLS  # with quotes, it is text
            return None if is_null else node.value.strip()
        if isinstance(node, yaml.SequenceNode):
            return [self._plain(item, (*place, number)) for number, item in enumerate(node.value)]
        merged: dict[str, Any] = {}
        mapping: dict[str, Any] = {}
        for key, value in node.value:
            name = str(key.value).strip()
            self._lines[(*place, name)] = key.start_mark.line + 1
            if name in mapping:
                raise InputError(self.problem((*place, name), "is given twice; keep one"))
            content = self._plain(value, (*place, name))
            if name == _MERGE_KEY and isinstance(content, dict):
                merged.update(content)
            else:
                mapping[name] = content
        return {**merged, **mapping}

    def problem(self, place: Place, message: str) -> str:
        """Return a message that names the file, line and key. Values that no file gave have only a key."""
        key = ".".join(str(part) for part in place if not isinstance(part, int))
        if key:
            message = f"{key}: {message}"
        line = self._nearest_line(place)
        if line is not None:
            return f"{self.path}, line {line}: {message}"
        if self.path:
            return f"{self.path}: {message}"
        return message

    def _nearest_line(self, place: Place) -> int | None:
        """Return the line of a value, or else of the innermost section round it that the file has."""
        for depth in range(len(place), 0, -1):
            line = self._lines.get(tuple(place[:depth]))
            if line is not None:
                return line
        return None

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
        section_name, key = place
        section = self.data.get(section_name) or {}
        if isinstance(section, dict) and key not in section:
            self.override(place, value)

    def validate(self, schema: type[S]) -> S:
        try:
            given = {key: value for key, value in self.data.items() if value is not None}
            return schema.model_validate(given, context=given)
        except ValidationError as error:
            report([self.problem(found["loc"], _in_our_words(schema, found)) for found in error.errors()])
            raise


def _not_yaml(path: Path, text: str, error: yaml.YAMLError) -> InputError:
    mark = getattr(error, "problem_mark", None)
    problem = getattr(error, "problem", error)
    if mark is None:
        return InputError(f"{path}, line 1: is not YAML: {problem}")
    hint = ""
    if text[mark.index : mark.index + 1] == "\t":
        hint = "; indent with spaces, not tabs"
    return InputError(f"{path}, line {mark.line + 1}: is not YAML: {problem}{hint}")


def _in_our_words(schema: type[BaseModel], error: Mapping[str, Any]) -> str:
    """Return the message of one of pydantic's errors."""
    if error["type"] == "extra_forbidden":
        *section, key = error["loc"]
        return f"is not a key; {suggest(str(key), _keys(schema, section))}"
    if error["type"] == "missing":
        return "is missing"
    if error["type"] == "model_type":
        return "must be lines of 'key: value'"
    message = error["msg"].removeprefix("Value error, ")
    if isinstance(error["input"], str) and error["type"] != "value_error":
        message += f", not {error['input']!r:.40}"
    return message[0].lower() + message[1:]


def _keys(schema: type[BaseModel], place: Place) -> list[str]:
    """Return the keys of the section at some place."""
    for part in place:
        if isinstance(part, str) and part in schema.model_fields:
            schema = _section_in(schema.model_fields[part].annotation) or schema
    return list(schema.model_fields)


def _section_in(annotation: Any) -> type[BaseModel] | None:
    """Return the section in a type such as ``Optional[list[Link]]``."""
    arguments = typing.get_args(annotation)
    if not arguments and isinstance(annotation, type) and issubclass(annotation, BaseModel):
        return annotation
    for argument in arguments:
        section = _section_in(argument)
        if section is not None:
            return section
    return None
