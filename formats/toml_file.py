"""Reading a TOML file into a pydantic model, with errors that name the line and the nearest right key."""

import difflib
import re
import tomllib
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, TypeVar, get_args, get_origin

from pydantic import BaseModel, ValidationError

from trunnion.readings.errors import InputError

MAX_TOML_CHARACTERS = 1_000_000
MAX_NESTING = 20

Model = TypeVar("Model", bound=BaseModel)
KeyPath = tuple[str | int, ...]

_TOKEN = re.compile(
    r'''(?P<comment>\#[^\n]*)
    | (?P<word>"""(?:\\.|[^\\])*?"{3,5} | \'\'\'.*?\'{3,5} | "(?:\\.|[^"\\\n])*+"? | '[^'\n]*+'? | [\w+:-]+)
    | (?P<mark>[][{}=,.\n])''',
    re.VERBOSE | re.DOTALL,
)


def load_toml(text: str, path: Path | str) -> dict[str, Any]:
    """The plain tables, within the limits on size and nesting."""
    if len(text) > MAX_TOML_CHARACTERS:
        cause = f"larger than the limit of {MAX_TOML_CHARACTERS / 1e6:g} MB for a TOML file"
        raise InputError(cause, "Check that it is the right file.", path=path)
    _check_nesting(text, path)
    try:
        return tomllib.loads(text.lstrip("\ufeff"))
    except ValueError as error:
        raise _syntax_error(str(error), text, path) from None


def validated(
    data: Mapping[str, Any], model: type[Model], text: str, path: Path | str, prefix: Sequence[str | int] = ()
) -> Model:
    """Check the table `data`, which stands in `text` at the key path `prefix`.

    The model and those inside it should forbid extra keys.
    """
    try:
        return model.model_validate(data)
    except ValidationError as error:
        # A misspelt key also makes the right one missing; the misspelling is the cause.
        problem = min(error.errors(), key=lambda problem: problem["type"] != "extra_forbidden")
    keys = (*prefix, *_keys_in(data, problem["loc"]))
    cause, cure = _explain(problem, model, keys)
    raise InputError(cause, cure, path=path, line=line_of(text, keys))


def line_of(text: str, keys: Sequence[str | int]) -> int | None:
    """The line of a key path such as ("head", "axes", 2, "name"), or of the nearest table around it."""
    lines: dict[KeyPath, int] = {}
    for found, line in _key_lines(text):
        for length in range(1, len(found) + 1):
            lines.setdefault(found[:length], line)
    around = (tuple(keys[:length]) for length in range(len(keys), 0, -1))
    return next((lines[key] for key in around if key in lines), None)


def nearest_hint(word: str, known: Sequence[str], noun: str = "keys") -> str:
    """'Did you mean ...?', or the whole list when nothing is near."""
    by_folded = {name.casefold(): name for name in known}
    near = difflib.get_close_matches(word.casefold(), by_folded, n=1, cutoff=0.55)
    return f"Did you mean {by_folded[near[0]]!r}?" if near else f"The {noun} here are: {', '.join(known)}."


def _tokens(text: str) -> Iterator[tuple[str, int]]:
    line = 1
    for match in _TOKEN.finditer(text):
        if match.lastgroup != "comment":
            yield match.group(), line
        line += match.group().count("\n")


def _check_nesting(text: str, path: Path | str) -> None:
    """tomllib recurses on brackets, and takes quadratic time on dotted keys."""
    depth = dots = 0
    for token, line in _tokens(text):
        depth += (token in ("[", "{")) - (token in ("]", "}"))
        dots = 0 if token in ("=", ",", "\n") else dots + (token == ".")
        if max(depth, dots) > MAX_NESTING:
            cause = f"nested deeper than the limit of {MAX_NESTING} levels"
            raise InputError(cause, "Check the brackets and dotted keys.", path=path, line=line)


def _syntax_error(message: str, text: str, path: Path | str) -> InputError:
    place = re.search(r" \(at (?:line (\d+), column \d+|end of document)\)", message)
    lines = text.rstrip("\n").split("\n")
    line = min(int(place[1] or len(lines)), len(lines)) if place else None
    written = lines[line - 1] if line else ""
    if re.search("[“”‘’]", written):
        cure = 'Use straight quotes: "text".'
    elif "\\" in written:
        cure = "Put text with backslashes in single quotes: 'C:\\data'."
    elif message.startswith(("Cannot overwrite", "Cannot declare")):
        cure = "A key or table may be given only once."
    else:
        cure = 'Write key = value, with text in "quotes" and numbers with a decimal point.'
    cause = message[: place.start()] if place else message
    return InputError(f"not valid TOML: {cause[:1].lower()}{cause[1:200]}", cure, path=path, line=line)


def _key_lines(text: str) -> Iterator[tuple[KeyPath, int]]:
    """Each key path of valid TOML, with its line."""
    tokens = _tokens(text)
    table: KeyPath = ()
    last_index: dict[KeyPath, int] = {}
    for token, line in tokens:
        if token == "[":
            header = _until("]", tokens)
            table = ()
            names = _names(header)
            for position, name in enumerate(names, 1):
                table += (name,)
                if position == len(names) and header[0] == "[":
                    last_index[table] = last_index.get(table, -1) + 1
                if table in last_index:
                    table += (last_index[table],)
            yield table, line
        elif token not in ("\n", "]"):
            key = (*table, *_names([token, *_until("=", tokens)]))
            yield key, line
            yield from _value_lines(key, tokens)


def _value_lines(key: KeyPath, tokens: Iterator[tuple[str, int]]) -> Iterator[tuple[KeyPath, int]]:
    """The paths inside one value: the items of its arrays and the keys of its inline tables."""
    open_paths: list[KeyPath] = []
    words: list[str] = []
    for token, line in tokens:
        if token == "\n" and not open_paths:
            return
        if token in ("[", "{"):
            yield key, line
            open_paths.append(key)
            key = (*key, 0) if token == "[" else key
        elif token in ("]", "}") and open_paths:
            key = open_paths.pop()
        elif token == "," and isinstance(key[-1], int) and key[:-1] == open_paths[-1]:
            key = (*key[:-1], key[-1] + 1)
        elif token == "=":
            key = (*open_paths[-1], *_names(words))
            yield key, line
        words = [] if token in ("{", ",", "=", "\n") else [*words, token]


def _until(end: str, tokens: Iterator[tuple[str, int]]) -> list[str]:
    taken = []
    for token, _ in tokens:
        if token == end:
            break
        taken.append(token)
    return taken


def _names(tokens: Sequence[str]) -> list[str]:
    return [token.strip("\"'") for token in tokens if token not in (".", "[")]


def _keys_in(data: Any, location: KeyPath) -> Iterator[str | int]:
    """The steps of pydantic's location that are in the file; it also names the branches of unions."""
    for step in location:
        if (isinstance(data, Mapping) and step in data) or (
            isinstance(data, list) and isinstance(step, int) and step < len(data)
        ):
            data = data[step]  # type: ignore[index]
            yield step


def _explain(problem: Mapping[str, Any], model: type[BaseModel], keys: KeyPath) -> tuple[str, str]:
    location, kind = problem["loc"], problem["type"]
    if kind == "extra_forbidden":
        known = list(dict.fromkeys(_keys_at(model, location[:-1])))
        return f"unknown key {location[-1]!r}", nearest_hint(
            str(location[-1]), known
        ) if known else "Remove it."
    name = ".".join(key for key in keys if isinstance(key, str))
    if kind == "missing" and isinstance(location[-1], str):
        return f"{location[-1]!r} is missing" + (f" from [{name}]" if name else ""), "Add it."
    message = "has too few items" if kind == "missing" else problem["msg"].removeprefix("Value error, ")
    message = re.sub(r"^(Input|String|List|Tuple|Dictionary|Value) (?=should)", "", message)
    message = re.sub(r"a valid dictionary.*", "a table", message).replace(" after validation", "")
    if kind != "value_error" and isinstance(problem["input"], str | int | float):
        message += f", not {problem['input']!r:.60}"
    return f"{name}: {message}" if name else message, ""


def _keys_at(annotation: Any, location: KeyPath) -> Iterator[str]:
    """The keys that a type allows at `location` inside it."""
    origin, arguments = get_origin(annotation), get_args(annotation)
    if origin is None and isinstance(annotation, type) and issubclass(annotation, BaseModel):
        fields = {field.alias or name: field.annotation for name, field in annotation.model_fields.items()}
        if not location:
            yield from fields
        elif location[0] in fields:
            yield from _keys_at(fields[str(location[0])], location[1:])
        else:
            yield from _keys_at(annotation, location[1:])
    else:
        is_container = isinstance(origin, type) and issubclass(origin, Mapping | Sequence)
        for argument in arguments:
            yield from _keys_at(argument, location[1:] if is_container else location)
