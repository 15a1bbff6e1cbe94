"""A column that holds the values of an enum as plain text."""

from __future__ import annotations

from enum import Enum
from typing import Any

from sqlalchemy import Text, TypeDecorator


class EnumText(TypeDecorator):
    """A new member needs no migration, as it would in a native enum."""

    impl = Text
    cache_ok = True

    def __init__(self, members: type[Enum]) -> None:
        super().__init__()
        self.members = members

    def process_bind_param(self, value: Any, dialect: Any) -> str | None:
        if value is None:
            return None
        return self.members(value).value

    def process_result_value(self, value: Any, dialect: Any) -> Enum | None:
        if value is None:
            return None
        return self.members(value)
