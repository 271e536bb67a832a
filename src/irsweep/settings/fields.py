"""Field types that read numbers as people type them, and errors that name the key."""

import re
from collections.abc import Mapping
from functools import cache
from typing import Annotated, Any, Self

from pydantic import (
    BaseModel,
    BeforeValidator,
    ConfigDict,
    TypeAdapter,
    ValidationError,
    model_validator,
)

from irsweep.errors import InputError, suggest

_DASHES = str.maketrans(dict.fromkeys("−‒–‐‑", "-"))


def _clean_number(value: Any) -> Any:
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, bool):
        raise ValueError(f"expected a number, not {value}")
    if not isinstance(value, str):
        return value
    text = value.translate(_DASHES).strip()
    if re.fullmatch(r"[-+]?\d+,\d+([eE][-+]?\d+)?", text):
        raise ValueError(
            f"'{value}' has a comma. Write {text.replace(',', '.')} for a decimal, "
            f"{text.replace(',', '')} for thousands, or [{text.replace(',', ', ')}] for a list"
        )
    if re.fullmatch(r"[-+]?\d+", text):
        return int(text)
    try:
        return float(text) + 0.0  # -0.0 and 0.0 must name the same point
    except ValueError:
        raise ValueError(f"expected a plain number with no unit, not '{value}'") from None


def _clean_none(value: Any) -> Any:
    return None if isinstance(value, str) and value.strip().lower() in ("none", "null") else value


def as_list(value: Any) -> Any:
    """One value stands for a list of one."""
    if hasattr(value, "tolist"):
        value = value.tolist()
    return value if isinstance(value, list | tuple) else [value]


NUMERIC = BeforeValidator(_clean_number)
NONE_BY_NAME = BeforeValidator(_clean_none)
ONE_OR_MANY = BeforeValidator(as_list)
Number = Annotated[float, NUMERIC]


class Strict(BaseModel):
    """An immutable model that refuses unknown keys."""

    model_config = ConfigDict(
        extra="forbid",
        frozen=True,
        allow_inf_nan=False,
        use_attribute_docstrings=True,
        defer_build=True,
    )

    @model_validator(mode="before")
    @classmethod
    def _refuse_unknown_keys(cls, values: Any) -> Any:
        if isinstance(values, Mapping):
            for key in values:
                if key not in cls.model_fields:
                    raise ValueError(f"unknown key '{key}'. {suggest(str(key), cls.model_fields)}")
        return values

    @classmethod
    def parse(cls, values: Mapping[str, Any], where: str = "") -> Self:
        """Validate, raising InputError with one line for each bad key."""
        try:
            return cls.model_validate(values)
        except ValidationError as error:
            raise _explain(error, where) from None

    @classmethod
    def parse_field(cls, name: str, value: Any) -> Any:
        """Validate one field by itself, with no check against the others."""
        if name not in cls.model_fields:
            raise InputError(f"unknown key '{name}'. {suggest(name, cls.model_fields)}")
        try:
            return _adapter(cls, name).validate_python(value)
        except ValidationError as error:
            raise _explain(error, name) from None


@cache
def _adapter(model: type[Strict], name: str) -> TypeAdapter[Any]:
    field = model.model_fields[name]
    kind: Any = Annotated[field.annotation, *field.metadata] if field.metadata else field.annotation
    return TypeAdapter(kind, config=ConfigDict(allow_inf_nan=False))


def _explain(error: ValidationError, where: str) -> InputError:
    problems: dict[str, str] = {}
    for problem in error.errors():
        key = ".".join(part for part in problem["loc"] if isinstance(part, str) and part != "[key]")
        message = problem["msg"].removeprefix("Value error, ")
        if problem["type"] == "model_type":
            message = "expected a section of 'key: value' lines"
        if problem["type"] not in ("value_error", "missing"):
            got = "no value" if problem["input"] is None else str(problem["input"])[:60]
            message += f" (got {got})"
        problems.setdefault(key, ": ".join(filter(None, [where, key, message])))
    return InputError("\n".join(problems.values()))
