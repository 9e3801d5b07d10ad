"""What the models of a config's sections are built from."""

from collections.abc import Callable, Sequence
from typing import Any, ClassVar

from pydantic import BaseModel, ConfigDict, Field, PlainValidator, WithJsonSchema, model_validator

from pwmopt.config import values
from pwmopt.spec import size_caps

NUMBER = {"anyOf": [{"type": "number"}, {"type": "string", "pattern": r"^\s*[-+]?\.?[0-9]"}]}
_RANGE = {
    "type": "object",
    "properties": dict.fromkeys(("start", "stop", "step", "num"), NUMBER)
    | {"spacing": {"enum": ["linear", "log"]}},
    "required": ["start", "stop"],
    "oneOf": [{"required": ["step"]}, {"required": ["num"]}],
    "additionalProperties": False,
}
AXIS = {"anyOf": [NUMBER, {"type": "array", "items": NUMBER, "minItems": 1}, _RANGE]}
TEXT = {"type": "string"}
_ORDERS = {"type": "array", "items": {"type": "integer", "minimum": 2}}
SHE_SETS = {"anyOf": [_ORDERS, {"type": "array", "items": _ORDERS}, NUMBER, {"const": "none"}]}


def key(
    parser: Callable[..., Any], json_type: dict[str, Any], description: str, default: Any = None
) -> Any:
    """A field that `parser` checks, and that editors see as `json_type`."""
    field = Field(default, description=description)
    field.metadata += [PlainValidator(parser), WithJsonSchema(json_type)]
    return field


def choice_key(options: Sequence[Any], description: str, default: Any = None) -> Any:
    return key(values.choice(options), {"enum": list(options)}, description, default)


class Keys(BaseModel):
    model_config = ConfigDict(extra="forbid", arbitrary_types_allowed=True)
    example: ClassVar[str] = ""

    @model_validator(mode="before")
    @classmethod
    def _restore_case(cls, given: Any) -> Any:
        if not isinstance(given, dict):
            required = (name for name, field in cls.model_fields.items() if field.is_required())
            example = cls.example or ", ".join(f"{name}: ..." for name in required)
            raise ValueError(f"expected keys with values, like {{{example}}}")
        names = {name.lower(): name for name in cls.model_fields}
        return {names.get(name, name): value for name, value in given.items()}


def quantity_key(unit: str, description: str, *, zero: bool = False) -> Any:
    return key(values.quantity(unit, zero=zero), NUMBER, description)


def pulses_per_sixth_key(description: str) -> Any:
    return key(values.counts(1, size_caps.PULSE_NUMBER // 3, 1), AXIS, description)


def angle_count_key(description: str) -> Any:
    return key(values.counts(1, size_caps.PULSE_NUMBER // 2), AXIS, description)
