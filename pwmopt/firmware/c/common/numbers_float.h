/* Conversions for an export that stores angles and m as floats. A count is 2^-24 of a turn. */
#pragma once
#include "platform.h"

#define PWMX_COUNTS_PER_TURN_ 16777216.0f /* = 2^24 */

/* The fields of an IEEE 754 single-precision number. */
#define PWMX_MANTISSA_BITS_ 23U
#define PWMX_EXPONENT_BITS_ 8U
#define PWMX_EXPONENT_BIAS_ 127U
#define PWMX_EXPONENT_MASK_ 0x7F800000U /* = 255 * 2^23 */
#define PWMX_IMPLICIT_ONE_ 0x80000000U  /* = 2^31 */

/* Converts [turn] to [count]. */
PWMX_LOCAL_ uint32_t pwmx_to_count_(float angle)
{
    const float scaled = angle * PWMX_COUNTS_PER_TURN_;
    return (uint32_t)scaled;
}

/* Converts [count] to [turn]. */
PWMX_LOCAL_ float pwmx_to_angle_(uint32_t count)
{
    return (float)count / PWMX_COUNTS_PER_TURN_;
}

/* Returns the interpolation weight [Q16] of the upper of two rows, from m's distance to each. */
PWMX_LOCAL_ uint32_t pwmx_upper_row_weight_(float to_lower, float to_upper)
{
    return pwmx_to_count_(to_lower / (to_lower + to_upper)) >> 8U; /* from Q24 */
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

/* The bits are volatile because, under -ffast-math, a compiler assumes that every float is finite
 * and would remove the test. */
PWMX_LOCAL_ uint32_t pwmx_is_finite_(float value)
{
    const uint32_t mask = PWMX_EXPONENT_MASK_;
    const volatile uint32_t bits = pwmx_float_bits_(value);
    return ((bits & mask) != mask) ? 1U : 0U;
}

PWMX_LOCAL_ uint32_t pwmx_is_valid_phase_(float phase)
{
    return ((pwmx_is_finite_(phase) != 0U) && (phase >= 0.0f) && (phase < 1.0f)) ? 1U : 0U;
}

/* Converts a number from 0 to under 2 to Q30, rounded down. It works on the bits, so that the
 * modulator needs no floating-point arithmetic. */
PWMX_LOCAL_ uint32_t pwmx_float_to_q30_(float value)
{
    const uint32_t bits = pwmx_float_bits_(value);
    const uint32_t shift = PWMX_EXPONENT_BIAS_ - (bits >> PWMX_MANTISSA_BITS_);
    /* With its implicit one, the mantissa is in Q31 before the shifts to the right. */
    return (shift < 31U) ? ((((bits << PWMX_EXPONENT_BITS_) | PWMX_IMPLICIT_ONE_) >> 1U) >> shift)
                         : 0U;
}
