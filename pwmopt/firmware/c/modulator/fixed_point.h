/* Integer arithmetic for the modulator. Angles are in 2^-32 of a turn. */
#pragma once
#include "../common/platform.h"

#define PWMX_HALF_TURN_ 0x80000000U
#define PWMX_THIRD_TURN_ 0x55555555U
#define PWMX_QUARTER_TURN_ 0x40000000U
#define PWMX_SIXTH_TURN_ 0x2AAAAAAAU

PWMX_INLINE_ int32_t pwmx_min_(int32_t a, int32_t b)
{
    return (a < b) ? a : b;
}

PWMX_INLINE_ int32_t pwmx_max_(int32_t a, int32_t b)
{
    return (a > b) ? a : b;
}

PWMX_INLINE_ int32_t pwmx_clamp_magnitude_(int32_t value, int32_t limit)
{
    return pwmx_max_(pwmx_min_(value, limit), -limit);
}

PWMX_INLINE_ uint32_t pwmx_abs_diff_(uint32_t a, uint32_t b)
{
    const uint32_t larger = (a > b) ? a : b;
    const uint32_t smaller = (a > b) ? b : a;
    return larger - smaller;
}

/* The highest of three values less the lowest: a length that ignores what the legs share. */
PWMX_INLINE_ int32_t pwmx_peak_to_peak_(int32_t a, int32_t b, int32_t c)
{
    return pwmx_max_(pwmx_max_(a, b), c) - pwmx_min_(pwmx_min_(a, b), c);
}

/* Two's complement, as every compiler converts. */
PWMX_INLINE_ int32_t pwmx_to_signed_(uint32_t bits)
{
    return (int32_t)bits;
}

PWMX_INLINE_ uint32_t pwmx_to_unsigned_(int32_t value)
{
    return (uint32_t)value;
}

/* a * b / 2^32, rounded down. */
PWMX_INLINE_ uint32_t pwmx_mulhi_u32_(uint32_t a, uint32_t b)
{
    return (uint32_t)(((uint64_t)a * b) >> 32U);
}

PWMX_INLINE_ int32_t pwmx_mulhi_s32_(int32_t a, int32_t b)
{
    const int64_t product = (int64_t)a * b;
    return pwmx_to_signed_((uint32_t)((uint64_t)product >> 32U));
}

/* In 2^-30, to within 1e-6: a least-squares fit of degree 7 over a quarter turn. */
PWMX_LOCAL_ int32_t pwmx_sine_(uint32_t angle)
{
    const uint32_t doubled = angle << 1U;
    const uint32_t mirrored = 0U - doubled;
    const uint32_t x = (doubled > PWMX_HALF_TURN_) ? mirrored : doubled;
    const uint32_t square = pwmx_mulhi_u32_(x, x) << 1U;
    const uint32_t fifth = 682332373U - pwmx_mulhi_u32_(square, 74438019U);
    const uint32_t third = 2774087813U - pwmx_mulhi_u32_(square, fifth);
    const int32_t size =
        pwmx_to_signed_(pwmx_mulhi_u32_(x, 3373247958U - pwmx_mulhi_u32_(square, third)));
    return (angle < PWMX_HALF_TURN_) ? size : -size;
}

PWMX_LOCAL_ uint32_t pwmx_isqrt_(uint32_t square)
{
    uint32_t root = 0U;
    uint32_t bit;
    for (bit = 32768U; bit != 0U; bit >>= 1U) {
        if (((root + bit) * (root + bit)) <= square) {
            root += bit;
        }
    }
    return root;
}
