/* Angles and m as integers. */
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

/* 65536 * above / (above + below), for cores without a divide instruction. */
PWMX_LOCAL_ uint32_t pwmx_upper_row_weight_(uint32_t above, uint32_t below)
{
    const uint32_t span = above + below;
    uint32_t rest = above;
    uint32_t weight = 0U;
    uint32_t bit;
    for (bit = 32768U; bit != 0U; bit >>= 1U) {
        rest <<= 1U;
        if (rest >= span) {
            rest -= span;
            weight |= bit;
        }
    }
    return weight;
}
