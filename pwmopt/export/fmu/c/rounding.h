/* From a simulator's real numbers to the modulator's integers. Any number but NaN is safe.
 * Nothing here needs libm, which an importer's own build may not link. */
#pragma once
#include <stdint.h>

#define COUNTS_PER_TURN 4294967296.0 /* = 2^32 */
/* A double of this size or more has no fraction. */
#define WHOLE_DOUBLE 4503599627370496.0 /* = 2^52 */
/* 3e-6 s times 170e6 Hz must be 510 ticks, whichever way the product is rounded. */
#define TICK_ROUNDING 1e-6

static double clamped(double value, double low, double high)
{
    return (value < low) ? low : ((value > high) ? high : value);
}

/* A tie goes to the even number, as it does in `pwmopt simulate`. */
static int64_t nearest(double value)
{
    const double size = clamped((value < 0.0) ? -value : value, 0.0, WHOLE_DOUBLE);
    int64_t whole = (int64_t)size;
    const double fraction = size - (double)whole;
    if ((fraction > 0.5) || ((fraction >= 0.5) && (whole % 2 != 0))) {
        whole++;
    }
    return (value < 0.0) ? -whole : whole;
}

static int32_t nearest_int32(double value)
{
    return (int32_t)nearest(clamped(value, -INT32_MAX, INT32_MAX));
}

static uint32_t nearest_uint32(double value)
{
    return (uint32_t)nearest(clamped(value, 0.0, UINT32_MAX));
}

/* Returns an angle in [turn Q32]. */
static uint32_t wrapped(double turns)
{
    const double bounded = clamped(turns, -WHOLE_DOUBLE, WHOLE_DOUBLE);
    const double fraction = bounded - (double)(int64_t)bounded;
    return (uint32_t)nearest(((fraction < 0.0) ? fraction + 1.0 : fraction) * COUNTS_PER_TURN);
}

static uint32_t ticks_at_least(double seconds, uint32_t clock)
{
    return nearest_uint32(seconds * clock + (0.5 - TICK_ROUNDING));
}

static uint32_t ticks_at_most(double seconds, uint32_t clock)
{
    return nearest_uint32(seconds * clock - (0.5 - TICK_ROUNDING));
}
