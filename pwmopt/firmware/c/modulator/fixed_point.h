/* Fixed-point arithmetic for the modulator. */
#pragma once
#include "../common/platform.h"

/* Angles in [turn Q32], which wrap around as uint32_t does. */
#define PWMX_HALF_TURN_ 0x80000000U    /* = 2^32 / 2 */
#define PWMX_THIRD_TURN_ 0x55555555U   /* = floor(2^32 / 3) */
#define PWMX_QUARTER_TURN_ 0x40000000U /* = 2^32 / 4 */
#define PWMX_SIXTH_TURN_ 0x2AAAAAAAU   /* = floor(2^32 / 6) */

/* Angles in [turn Q30], the format for an angle that can be negative. */
#define PWMX_QUARTER_TURN_Q30_ 0x10000000    /* = 2^30 / 4 */
#define PWMX_UNDER_HALF_TURN_Q30_ 0x1FFFFFFF /* = 2^30 / 2 - 1 */

/* Changes of format, for unsigned values. */
#define PWMX_Q32_TO_Q30_(value) ((value) >> 2U)
#define PWMX_Q30_TO_Q32_(value) ((value) << 2U)
#define PWMX_Q32_TO_Q24_(value) ((value) >> 8U)

/* The legs are 0, 1 and 2. */
#define PWMX_NO_LEG_ 3U

#define PWMX_Q12_ONE_ 4096 /* = 2^12 */
/* The largest value that can be converted to Q12 within 32 bits. */
#define PWMX_MAX_BEFORE_Q12_ 0x7FFFF /* = 2^(31 - 12) - 1 */

/* sin(pi/2 * x) is about a1 x + a3 x^3 + a5 x^5 + a7 x^7. The coefficients are the least-squares
 * fit at x = cos(k * pi / 4000) for k = 0 to 2000, which is close to the minimax fit. */
#define PWMX_SINE_A1_ 3373247958U /* = round(2^31 * a1) */
#define PWMX_SINE_A3_ 2774087813U /* = round(2^32 * -a3) */
#define PWMX_SINE_A5_ 682332373U  /* = round(2^33 * a5) */
#define PWMX_SINE_A7_ 74438019U   /* = round(2^34 * -a7) */
/* The weight [Q32] that gives pwmx_coarse_sine_ about its lowest error. */
#define PWMX_SINE_BLEND_ 966367642U /* = round(2^32 * 0.225) */

PWMX_INLINE_ int32_t pwmx_min_(int32_t a, int32_t b)
{
    return (a < b) ? a : b;
}

PWMX_INLINE_ int32_t pwmx_max_(int32_t a, int32_t b)
{
    return (a > b) ? a : b;
}

/* Clamps `value` to the range from -limit to limit. `limit` must not be negative. */
PWMX_INLINE_ int32_t pwmx_clamp_magnitude_(int32_t value, int32_t limit)
{
    return pwmx_max_(pwmx_min_(value, limit), -limit);
}

/* `value` must not be INT32_MIN. */
PWMX_INLINE_ int32_t pwmx_abs_(int32_t value)
{
    return (value < 0) ? -value : value;
}

PWMX_INLINE_ uint32_t pwmx_abs_diff_(uint32_t a, uint32_t b)
{
    const uint32_t larger = (a > b) ? a : b;
    const uint32_t smaller = (a > b) ? b : a;
    return larger - smaller;
}

/* Returns the magnitude of `bits` read as a signed value. Unlike pwmx_abs_, it can give 2^31. */
PWMX_INLINE_ uint32_t pwmx_magnitude_(uint32_t bits)
{
    return pwmx_abs_diff_(bits + PWMX_HALF_TURN_, PWMX_HALF_TURN_);
}

/* Returns the highest value minus the lowest. For the values of three legs, this is a measure of
 * their space vector that ignores the common mode. */
PWMX_INLINE_ int32_t pwmx_peak_to_peak_(int32_t a, int32_t b, int32_t c)
{
    return pwmx_max_(pwmx_max_(a, b), c) - pwmx_min_(pwmx_min_(a, b), c);
}

/* Returns 0, 1 or 2, for whichever of three legs has the lowest value. */
PWMX_INLINE_ uint32_t pwmx_earliest_leg_(int32_t a, int32_t b, int32_t c)
{
    uint32_t leg = 0U;
    if (c < pwmx_min_(a, b)) {
        leg = 2U;
    } else if (b < a) {
        leg = 1U;
    } else {
        /* Of equal values, the first counts. */
    }
    return leg;
}

/* Returns the leg whose value differs from the other two, or PWMX_NO_LEG_ if all three are equal.
 * Each value must be 0 or 1. */
PWMX_INLINE_ uint32_t pwmx_odd_leg_(int32_t a, int32_t b, int32_t c)
{
    /* If leg a is the odd one, it differs from both others. Leg b or c gives one difference. */
    const uint32_t differs_from_b = (uint32_t)a ^ (uint32_t)b;
    const uint32_t differs_from_c = (uint32_t)a ^ (uint32_t)c;
    return PWMX_NO_LEG_ - ((2U * differs_from_b) + differs_from_c);
}

/* C leaves the result for 2^31 and above to the compiler. The runtime relies on two's complement
 * wrapping, which is what every compiler does. */
PWMX_INLINE_ int32_t pwmx_to_signed_(uint32_t bits)
{
    return (int32_t)bits;
}

PWMX_INLINE_ uint32_t pwmx_to_unsigned_(int32_t value)
{
    return (uint32_t)value;
}

/* Returns a * b / 2^32, rounded down. So the product of Qi and Qj is in Q(i + j - 32). */
PWMX_INLINE_ uint32_t pwmx_mulhi_u32_(uint32_t a, uint32_t b)
{
    return (uint32_t)(((uint64_t)a * b) >> 32U);
}

/* Returns a * b / 2^32 for signed values, rounded toward minus infinity. */
PWMX_INLINE_ int32_t pwmx_mulhi_s32_(int32_t a, int32_t b)
{
    const int64_t product = (int64_t)a * b;
    return pwmx_to_signed_((uint32_t)((uint64_t)product >> 32U));
}

/* Returns a * b / 2^32, rounded to the nearest, for a sum that must not drift. */
PWMX_INLINE_ int32_t pwmx_mulhi_rounded_(int32_t a, int32_t b)
{
    const int64_t product = (int64_t)a * b;
    return pwmx_to_signed_((uint32_t)(((uint64_t)product + PWMX_HALF_TURN_) >> 32U));
}

/* Returns `value` times a factor [Q12], rounded to the nearest. The result must fit 32 bits. */
PWMX_INLINE_ int32_t pwmx_multiply_q12_(int32_t value, int32_t factor)
{
    const int64_t product = ((int64_t)value * factor) + (PWMX_Q12_ONE_ / 2);
    return pwmx_to_signed_((uint32_t)((uint64_t)product >> 12U));
}

/* Returns dividend / divisor [Q12], rounded toward zero. The divisor must be positive. If the
 * dividend is too large for Q12, both numbers first lose their low bits. The dividend keeps at
 * least 15 bits. A quotient that does not fit is then between 2^27 and 2^31. */
PWMX_LOCAL_ int32_t pwmx_ratio_q12_(int32_t dividend, int32_t divisor)
{
    uint32_t top = pwmx_to_unsigned_(pwmx_abs_(dividend));
    uint32_t bottom = pwmx_to_unsigned_(divisor);
    int32_t quotient;
    while (top > (uint32_t)PWMX_MAX_BEFORE_Q12_) {
        top >>= 4U;
        bottom = (bottom + 15U) >> 4U;
    }
    quotient = pwmx_to_signed_((top << 12U) / bottom);
    return (dividend < 0) ? -quotient : quotient;
}

/* Returns the sine [Q30] of an angle [turn Q32], to within 1e-6. */
PWMX_LOCAL_ int32_t pwmx_sine_(uint32_t angle)
{
    const uint32_t doubled = angle << 1U;
    const uint32_t mirrored = 0U - doubled;
    /* The angle folded into the first quadrant [Q31], where 1 is a quarter turn. */
    const uint32_t x = (doubled > PWMX_HALF_TURN_) ? mirrored : doubled;
    const uint32_t square = pwmx_mulhi_u32_(x, x) << 1U; /* [Q31] */
    /* Horner's rule, in which each sum has the format of its coefficient. */
    const uint32_t inner = PWMX_SINE_A5_ - pwmx_mulhi_u32_(square, PWMX_SINE_A7_);
    const uint32_t outer = PWMX_SINE_A3_ - pwmx_mulhi_u32_(square, inner);
    const int32_t magnitude =
        pwmx_to_signed_(pwmx_mulhi_u32_(x, PWMX_SINE_A1_ - pwmx_mulhi_u32_(square, outer)));
    return (angle < PWMX_HALF_TURN_) ? magnitude : -magnitude;
}

/* Returns the sine to within 0.0011, in half the time. It blends a parabola with its square. */
PWMX_LOCAL_ int32_t pwmx_coarse_sine_(uint32_t angle)
{
    const uint32_t x = angle << 1U;                       /* [Q32] of half a turn */
    const uint32_t parabola = pwmx_mulhi_u32_(x, 0U - x); /* [Q30] 4 x (1 - x) */
    const uint32_t square = pwmx_mulhi_u32_(2U * parabola, 2U * parabola);
    const int32_t magnitude =
        pwmx_to_signed_(parabola - pwmx_mulhi_u32_(parabola - square, PWMX_SINE_BLEND_));
    return (angle < PWMX_HALF_TURN_) ? magnitude : -magnitude;
}

/* Returns the square root, rounded down. */
PWMX_LOCAL_ uint32_t pwmx_isqrt_(uint32_t square)
{
    uint32_t root = 0U;
    uint32_t bit;
    for (bit = PWMX_BIT_15_; bit != 0U; bit >>= 1U) {
        if (((root + bit) * (root + bit)) <= square) {
            root += bit;
        }
    }
    return root;
}
