"""The rules for a config with `follow`, and the pattern that it gives."""

from collections.abc import Iterator

import numpy as np

from pwmopt.config.axis import format_number
from pwmopt.config.schema import COUNT_KEYS, ConfigFile
from pwmopt.errors import InputError
from pwmopt.model.given_angles import leg_from_angles
from pwmopt.parsing.diagnostics import Diagnostic
from pwmopt.spec.followed_pattern import FollowedPattern


def read_follow(keys: ConfigFile) -> FollowedPattern | None:
    if not keys.follow:
        return None
    m = keys.follow.m * keys.converter.scale(keys.modulation_convention).m_per_unit
    return FollowedPattern(m, keys.follow.angles, keys.follow.leg_level)


def follow_errors(keys: ConfigFile, pulse_numbers: tuple[int, ...]) -> Iterator[Diagnostic]:
    if not (follow := read_follow(keys)):
        return
    converter, count = keys.converter, len(follow.angles)
    if pulse_numbers != (number := converter.pulse_number(count),):
        key = next(name for name in COUNT_KEYS if getattr(keys, name))
        message = f"follow has {count} angles, so its branch has N = {number}; remove this key"
        yield Diagnostic((key,), message)
    if len(set(map(converter.characteristic_orders, keys.she))) > 1:
        yield Diagnostic(
            ("she",), "a branch belongs to one set of eliminated harmonics; give only one set"
        )
    if keys.family == "half":
        yield Diagnostic(("family",), "follow takes a quarter-wave pattern; use quarter")
    if follow.m >= converter.six_step:
        highest = converter.six_step / converter.scale(keys.modulation_convention).m_per_unit
        yield Diagnostic(("follow", "m"), f"must be below six-step, which is {highest:.4f}")
    if follow.leg_level:
        try:
            leg = leg_from_angles(
                converter, np.array(follow.angles) / 360, "quarter", follow.leg_level
            )
        except InputError as error:
            yield Diagnostic(("follow", "leg_level"), str(error))
        else:
            if leg.levels.min() < converter.first_half_min_level:
                yield Diagnostic(
                    ("follow", "leg_level"),
                    "goes below the middle level, which unipolar does not allow",
                )


def follow_warnings(keys: ConfigFile) -> Iterator[Diagnostic]:
    if keys.follow and keys.smooth:
        yield Diagnostic(("smooth",), "has no effect with follow, which leaves no choice of branch")


def canonical_follow_lines(keys: ConfigFile) -> dict[str, str]:
    if not keys.follow:
        return {}
    angles = ", ".join(map(format_number, keys.follow.angles))
    levels = f", leg_level: {list(keys.follow.leg_level)}" if keys.follow.leg_level else ""
    return {"follow": f"{{m: {format_number(keys.follow.m)}, angles: [{angles}]{levels}}}"}
