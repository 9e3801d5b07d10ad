/* Division of a 64-bit number, and the conversion of a time to ticks, which needs it. */
#pragma once
#include "platform.h"

#define PWMX_NS_PER_SECOND_ 1000000000U /* = 10^9 */
#define PWMX_MILLIHERTZ_PER_HZ_ 1000U

/* Returns dividend / divisor, rounded down. The quotient must be under 2^32. This is binary long
 * division, which keeps the compiler's 64-bit library routine out of the image. */
PWMX_LOCAL_ uint32_t pwmx_divide_u64_(uint64_t dividend, uint32_t divisor)
{
    uint32_t residue = (uint32_t)(dividend >> 32U);
    /* The dividend's low bits are shifted out at the top, and the quotient's in at the bottom. */
    uint32_t quotient = (uint32_t)dividend;
    uint32_t i;
    for (i = 0U; i < 32U; i++) {
        const uint32_t carry = residue >> 31U;
        residue = (residue << 1U) | (quotient >> 31U);
        quotient <<= 1U;
        if ((carry != 0U) || (residue >= divisor)) {
            residue -= divisor;
            quotient++;
        }
    }
    return quotient;
}

/* Converts nanoseconds to ticks, rounded up. */
PWMX_INLINE_ uint32_t pwmx_ns_to_ticks_(uint32_t ns, uint32_t clock_hz)
{
    return pwmx_divide_u64_(
        ((uint64_t)ns * clock_hz) + (PWMX_NS_PER_SECOND_ - 1U), PWMX_NS_PER_SECOND_);
}
