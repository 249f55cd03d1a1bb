"""Long lists, a page at a time."""

from collections.abc import Sequence
from typing import NamedTuple, TypedDict, TypeVar

from pydantic import BaseModel, Field

from stream_app.messages.fields import composed

T = TypeVar("T")


class Page(BaseModel):
    total: int = Field(description="How many match, on all pages.")
    next_offset: int | None = Field(description="The offset of the next page, if there is one.")


class Position(TypedDict):
    total: int
    next_offset: int | None


class Window(NamedTuple):
    limit: int
    offset: int

    def cut(self, found: Sequence[T]) -> tuple[list[T], Position]:
        end = self.offset + self.limit
        return list(found[self.offset : end]), {"total": len(found), "next_offset": end if end < len(found) else None}


class Search:
    """Finds the rows in which each of its words stands somewhere, in any case."""

    def __init__(self, text: str) -> None:
        self._words = composed(text).casefold().split()

    def finds(self, *texts: str | None) -> bool:
        if not self._words:
            return True
        whole = " ".join(filter(None, texts)).casefold()
        return all(word in whole for word in self._words)
