/* Angles and m as floats. An angle is a whole count of 2^-24 of the period. */
#pragma once
#include "platform.h"

PWMX_LOCAL_ uint32_t pwmx_to_count_(float angle)
{
    const float scaled = angle * 16777216.0f;
    return (uint32_t)scaled;
}

PWMX_LOCAL_ float pwmx_to_angle_(uint32_t count)
{
    return (float)count / 16777216.0f;
}

/* 65536 * above / (above + below). */
PWMX_LOCAL_ uint32_t pwmx_upper_row_weight_(float above, float below)
{
    return pwmx_to_count_(above / (above + below)) >> 8U;
}

PWMX_INLINE_ uint32_t pwmx_float_bits_(float value)
{
    union {
        float real;
        uint32_t bits;
    } stored;
    stored.real = value;
    return stored.bits;
}

/* Through memory: under -ffast-math a compiler takes every float to be finite. */
PWMX_LOCAL_ uint32_t pwmx_is_finite_(float value)
{
    const uint32_t exponent = 0x7F800000U;
    const volatile uint32_t bits = pwmx_float_bits_(value);
    return ((bits & exponent) != exponent) ? 1U : 0U;
}

PWMX_LOCAL_ uint32_t pwmx_is_valid_phase_(float phase)
{
    return ((pwmx_is_finite_(phase) != 0U) && (phase >= 0.0f) && (phase < 1.0f)) ? 1U : 0U;
}

/* A number from 0 to under 2, in 2^-30. From its bits, so that it takes no floating point. */
PWMX_INLINE_ uint32_t pwmx_float_to_q30_(float value)
{
    const uint32_t bits = pwmx_float_bits_(value);
    const uint32_t halvings = 127U - (bits >> 23U);
    return (halvings < 31U) ? ((((bits << 8U) | 0x80000000U) >> 1U) >> halvings) : 0U;
}
