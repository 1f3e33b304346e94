"""A command-line flag for every setting, made from the one definition in Settings."""

import inspect
import math
from collections.abc import Callable, Mapping
from typing import Annotated, Any, Literal, TypeVar, get_args, get_origin

import typer

from tirender import srgb
from tirender.errors import InputError
from tirender.scene.settings import Settings

Command = TypeVar("Command", bound=Callable[..., None])


def _flag(key: str) -> str:
    return "--" + key.replace("_", "-")


def _shown(key: str, default: Any) -> str:
    if key == "background":
        return "#" + srgb.to_bytes(default).tobytes().hex()
    if isinstance(default, tuple):
        return ("x" if key == "size" else ",").join(map(str, default))
    return f"{default:g}" if isinstance(default, float) else str(default).lower()


def with_settings(command: Command) -> Command:
    """Spell out a command's `**flags`. Each is text, a bool, or None if it was not given."""
    *parameters, _ = inspect.signature(command).parameters.values()
    for key, field in Settings.model_fields.items():
        choices = get_args(field.annotation) if get_origin(field.annotation) is Literal else ()
        switch = field.annotation is bool
        option = typer.Option(
            f"{_flag(key)}/--no-{_flag(key)[2:]}" if switch else _flag(key),
            help=field.description,
            metavar=None if switch else "|".join(choices) or "VALUE",
            show_default=field.default is not None and _shown(key, field.default),
        )
        annotation = Annotated[bool | None, option] if switch else Annotated[str | None, option]
        kind = inspect.Parameter.KEYWORD_ONLY
        parameters.append(inspect.Parameter(key, kind, default=None, annotation=annotation))
    command.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    command.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    return command


def settings_from(flags: Mapping[str, str | None]) -> dict[str, Any]:
    """The settings that were given, checked, so that a fault is reported under its flag."""
    settings = {
        key: _value(text) if isinstance(text, str) else text
        for key, text in flags.items()
        if text is not None
    }
    for key, value in settings.items():
        try:
            Settings._parse({key: value})
        except InputError as error:
            raise InputError(_flag(key) + str(error).removeprefix(key)) from None
    return settings


def varied(text: str) -> tuple[str, str]:
    """The key of a --vary, and the text of its values."""
    key, equals, values = text.partition("=")
    if not (equals and key.strip()):
        raise InputError(f"--vary: must be like shading=flat,phong, not {text!r}")
    return key.strip(), values


def _value(text: str) -> Any:
    """A number, a list of numbers, or else the text."""
    try:
        numbers = [float(word) for word in text.split(",")]
    except ValueError:
        return text
    whole = [int(n) if math.isfinite(n) and n.is_integer() else n for n in numbers]
    return whole if len(whole) > 1 else whole[0]
