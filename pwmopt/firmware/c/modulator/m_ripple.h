/* Takes a periodic ripple off m, such as a controller adds when it divides by the bus voltage.
 *
 * A low-pass filter that is slow enough for that would lag behind a ramp. So the ripple's amplitude
 * is measured, and the steady m moves only when m gets further from it than that amplitude. */
#pragma once
#include "ripple_following.h"

/* The amplitude is measured this many times in a second, so a window holds a cycle of 50 Hz. */
#define PWMX_RIPPLE_WINDOW_HZ_ 48U
/* The largest amplitude [E6]. Moving edges cannot follow more than this well. */
#define PWMX_MAX_M_RIPPLE_ 60000 /* = 10^6 * 6 / 100 */

/* Starts a window at m [E6]. */
PWMX_INLINE_ void pwmx_restart_m_window_(pwmx_m_ripple_t_ *ripple, int32_t m)
{
    ripple->lowest = m;
    ripple->highest = m;
    ripple->rise = 0;
    ripple->fall = 0;
    ripple->ticks = 0U;
}

/* Returns this period's m [E6] without its ripple. */
PWMX_INLINE_ uint32_t pwmx_steady_m_(const pwmx_period_context_t_ *context)
{
    pwmx_m_ripple_t_ *ripple = &context->state->m_ripple;
    const int32_t m = pwmx_to_signed_(context->m);
    ripple->lowest = pwmx_min_(ripple->lowest, m);
    ripple->highest = pwmx_max_(ripple->highest, m);
    ripple->rise = pwmx_max_(ripple->rise, m - ripple->lowest);
    ripple->fall = pwmx_max_(ripple->fall, ripple->highest - m);
    ripple->ticks += pwmx_to_unsigned_(context->state->period);
    if (ripple->ticks >= (context->state->clock_hz / PWMX_RIPPLE_WINDOW_HZ_)) {
        /* A ripple both rises and falls, which a ramp does not. It also lasts for two windows, which
         * an overshoot does not. The sixteenth is a margin for peaks between the samples. */
        const int32_t swing = pwmx_min_(ripple->rise, ripple->fall);
        const int32_t lasting = pwmx_min_(swing, ripple->last_swing);
        ripple->amplitude = pwmx_min_(lasting / 2, PWMX_MAX_M_RIPPLE_);
        ripple->last_swing = swing;
        pwmx_adapt_following_(&context->state->following);
        pwmx_restart_m_window_(ripple, m);
    }
    ripple->steady_m = m + pwmx_clamp_magnitude_(ripple->steady_m - m, ripple->amplitude);
    return pwmx_to_unsigned_(ripple->steady_m);
}
