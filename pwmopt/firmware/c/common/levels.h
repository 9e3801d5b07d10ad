/* Reads a row's sequence of levels. A two-level row stores none, because its polarity gives it. */
#pragma once
#include "data.h"

#if PWMX_LEVELS > 2U
/* Fills `levels` with the level after each edge of half a turn. The row has `count` stored angles,
 * from index `first` of pwmx_leg_levels. A symmetric row's second quarter mirrors its first. */
PWMX_LOCAL_ void pwmx_read_levels_(uint32_t first, uint32_t count, uint16_t levels[])
{
#if PWMX_SYMMETRIC_
    uint16_t previous_level = PWMX_TOP_LEVEL_ / 2U;
#endif
    uint32_t i;
    for (i = 0U; i < count; i++) {
        levels[i] = PWMX_LEVEL_AT_(first + i);
#if PWMX_SYMMETRIC_
        levels[(2U * count) - (i + 1U)] = previous_level;
        previous_level = levels[i];
#endif
    }
}
#endif
