/* A row's sequence of levels. Two levels store none, since theirs follows from the polarity. */
#pragma once
#include "data.h"

#if PWMX_LEVELS > 2U
/* The level after each edge of half a period, from those of the `count` stored angles. */
PWMX_LOCAL_ void pwmx_read_levels_(uint32_t first, uint32_t count, uint16_t levels[])
{
#if PWMX_SYMMETRIC_
    uint16_t before = PWMX_TOP_LEVEL_ / 2U;
#endif
    uint32_t i;
    for (i = 0U; i < count; i++) {
        levels[i] = PWMX_LEVEL_AT_(first + i);
#if PWMX_SYMMETRIC_
        levels[(2U * count) - (i + 1U)] = before;
        before = levels[i];
#endif
    }
}
#endif
