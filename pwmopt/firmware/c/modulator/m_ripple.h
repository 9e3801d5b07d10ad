/* Removes a periodic ripple from m. A controller adds one when it divides by the DC-link voltage.
 *
 * A low-pass filter that is slow enough for that would lag behind a ramp. So the ripple's amplitude
 * is measured, and the result moves only when m gets further from it than that amplitude. */
#pragma once
#include "ripple_following.h"

/* The amplitude is measured this many times a second. A window then holds two cycles of 100 Hz. */
#define PWMX_RIPPLE_WINDOW_HZ_ 48U
/* The largest amplitude [E6]. Moved edges cannot follow more than this well. */
#define PWMX_MAX_M_RIPPLE_ 60000 /* = 10^6 * 6 / 100 */
/* Up to this amplitude [E6], the ripple is taken for noise, and the edges follow all of it. */
#define PWMX_MAX_NOISE_AMPLITUDE_ 2000 /* = 10^6 * 2 / 1000 */
/* Only this part of such noise is taken off, because that adds to the lag behind a ramp. The
 * hysteresis of selection_m covers the rest. */
#define PWMX_NOISE_AMPLITUDE_DIVISOR_ 4

/* Starts a window at m [E6]. */
PWMX_LOCAL_ void pwmx_restart_m_window_(pwmx_m_ripple_t_ *ripple, int32_t m)
{
    ripple->lowest = m;
    ripple->highest = m;
    ripple->rise = 0;
    ripple->fall = 0;
    ripple->ticks_left = ripple->window;
}

/* Sets the amplitude from the window that has ended. Unlike a ramp, a ripple both rises and falls.
 * Unlike an overshoot, it lasts for two windows. */
PWMX_INLINE_ void pwmx_end_m_window_(pwmx_modulator_t *state)
{
    pwmx_m_ripple_t_ *ripple = &state->m_ripple;
    const int32_t swing = pwmx_min_(ripple->rise, ripple->fall);
    const int32_t amplitude =
        pwmx_min_(pwmx_min_(swing, ripple->last_swing) / 2, PWMX_MAX_M_RIPPLE_);
    const bool has_ripple = amplitude > PWMX_MAX_NOISE_AMPLITUDE_;
    ripple->amplitude = has_ripple ? amplitude : (amplitude / PWMX_NOISE_AMPLITUDE_DIVISOR_);
    ripple->last_swing = swing;
    pwmx_adapt_following_(state, has_ripple);
}

/* Moves filtered_m just enough to keep it within the ripple's amplitude of smoothed_m. */
PWMX_INLINE_ void pwmx_remove_m_ripple_(pwmx_modulator_t *state)
{
    pwmx_m_ripple_t_ *ripple = &state->m_ripple;
    const int32_t m = pwmx_to_signed_(state->smoothed_m);
    ripple->lowest = pwmx_min_(ripple->lowest, m);
    ripple->highest = pwmx_max_(ripple->highest, m);
    ripple->rise = pwmx_max_(ripple->rise, m - ripple->lowest);
    ripple->fall = pwmx_max_(ripple->fall, ripple->highest - m);
    ripple->ticks_left -= state->period;
    if (ripple->ticks_left <= 0) {
        pwmx_end_m_window_(state);
        pwmx_restart_m_window_(ripple, m);
    }
    state->filtered_m = pwmx_to_unsigned_(
        m + pwmx_clamp_magnitude_(pwmx_to_signed_(state->filtered_m) - m, ripple->amplitude));
}
