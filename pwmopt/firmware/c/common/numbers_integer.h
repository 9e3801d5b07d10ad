/* Conversions for an export that stores angles and m as integers. An angle is already a count. */
#pragma once
#include "platform.h"

PWMX_LOCAL_ uint32_t pwmx_to_count_(pwmx_angle_t angle)
{
    return angle;
}

PWMX_LOCAL_ pwmx_angle_t pwmx_to_angle_(uint32_t count)
{
    return (pwmx_angle_t)count;
}

/* Returns the interpolation weight [Q16] of the upper of two rows, from m's distance [E6] to each.
 * It divides bit by bit, because some cores have no divide instruction. */
PWMX_LOCAL_ uint32_t pwmx_upper_row_weight_(uint32_t to_lower, uint32_t to_upper)
{
    const uint32_t spacing = to_lower + to_upper;
    uint32_t residue = to_lower;
    uint32_t weight = 0U;
    uint32_t bit;
    for (bit = PWMX_BIT_15_; bit != 0U; bit >>= 1U) {
        residue <<= 1U;
        if (residue >= spacing) {
            residue -= spacing;
            weight |= bit;
        }
    }
    return weight;
}
