"""The base of every class in a scene: a table of checked keys."""

import reprlib
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

from pydantic import BaseModel, ConfigDict, ValidationError, model_validator

from tirender.errors import InputError, suggest
from tirender.scene import memo

if TYPE_CHECKING:
    from pydantic._internal._model_construction import ModelMetaclass
else:
    ModelMetaclass = type(BaseModel)

_SHAPES = {
    "model_type": "a table of keys",
    "dict_type": "a table of keys",
    "list_type": "a list",
    "string_type": "text",
}


def _explain(error: ValidationError) -> str:
    """The first fault, as `lights[0].intensity: what is wrong and what to do`."""
    fault = error.errors()[0]
    key = "".join(f"[{s}]" if isinstance(s, int) else f".{s}" for s in fault["loc"]).lstrip(".")
    given = " ".join(reprlib.repr(fault["input"]).split())
    if fault["type"] == "value_error":
        problem = str(fault["ctx"]["error"])
    elif fault["type"] == "missing":
        problem = "this key is required; add it"
    elif fault["type"] in _SHAPES:
        problem = f"must be {_SHAPES[fault['type']]}, not {given}"
    else:
        problem = f"{fault['msg'].replace('Input should be', 'must be')}, not {given}"
    return f"{key}: {problem}" if key else problem


@contextmanager
def _explained() -> Iterator[None]:
    try:
        with memo.remembering():
            yield
    except ValidationError as error:
        raise InputError(_explain(error)) from None


class _Explaining(ModelMetaclass):
    # Not __init__, which pydantic also calls for nested tables and would lose their place.
    def __call__(cls, **keys: Any) -> Any:
        with _explained():
            return super().__call__(**keys)


class Table(BaseModel, metaclass=_Explaining):
    model_config = ConfigDict(
        extra="forbid",
        validate_assignment=True,
        revalidate_instances="always",
        arbitrary_types_allowed=True,
        use_attribute_docstrings=True,
        defer_build=True,
    )

    @model_validator(mode="before")
    @classmethod
    def _known_keys(cls, keys: Any) -> Any:
        for key in keys if isinstance(keys, Mapping) else ():
            if key not in cls.model_fields:
                raise ValueError(f"unknown key {key!r}; {suggest(key, cls.model_fields)}")
        return keys

    def __setattr__(self, name: str, value: Any) -> None:
        with _explained():
            super().__setattr__(name, value)

    @classmethod
    def _parse(cls, value: Any, folder: Path | None = None) -> Self:
        """A checked copy of an instance or a dict. Relative paths start from `folder`."""
        with _explained():
            return cls.model_validate(value, context=folder)

    def _given(self, *keys: str) -> list[str]:
        """Those of `keys` that have a value."""
        return [key for key in keys if getattr(self, key) is not None]
