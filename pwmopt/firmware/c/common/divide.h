/* Division of a 64-bit number. */
#pragma once
#include "platform.h"

/* Long division, to keep the library's 64-bit routine out of the image. The quotient must be
 * under 2^32. */
PWMX_LOCAL_ uint32_t pwmx_divide_u64_(uint64_t dividend, uint32_t divisor)
{
    uint32_t rest = (uint32_t)(dividend >> 32U);
    uint32_t digits = (uint32_t)dividend; /* the quotient moves in as these move out */
    uint32_t i;
    for (i = 0U; i < 32U; i++) {
        const uint32_t carry = rest >> 31U;
        rest = (rest << 1U) | (digits >> 31U);
        digits <<= 1U;
        if ((carry != 0U) || (rest >= divisor)) {
            rest -= divisor;
            digits++;
        }
    }
    return digits;
}

/* The fewest ticks that last `ns`. */
PWMX_INLINE_ uint32_t pwmx_ns_to_ticks_(uint32_t ns, uint32_t clock_hz)
{
    return pwmx_divide_u64_(((uint64_t)ns * clock_hz) + 999999999U, 1000000000U);
}
