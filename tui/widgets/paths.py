"""Completing a typed file name."""

import asyncio
from pathlib import Path

from textual.suggester import Suggester


def typed_path(text: str) -> Path:
    """A file dragged onto a terminal arrives in quotes."""
    path = Path(text.strip("'\""))
    try:
        return path.expanduser()
    except RuntimeError:
        return path


class PathSuggester(Suggester):
    def __init__(self) -> None:
        super().__init__(use_cache=False, case_sensitive=True)

    async def get_suggestion(self, value: str) -> str | None:
        return await asyncio.to_thread(_completed, value)


def _completed(text: str) -> str | None:
    start = text.replace("\\", "/").rpartition("/")[2]
    head = text.removesuffix(start)
    try:
        found = [
            path
            for path in typed_path(head).iterdir()
            if path.name.startswith(start) and path.name.isprintable()
        ]
        return head + min(found).name + "/" * min(found).is_dir() if found else None
    except (OSError, ValueError):
        return None
