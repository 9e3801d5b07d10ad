/* Telling noise on the command from a step. Noise must change no pattern, and is left to the
 * tracking of the flux. */
#pragma once
#include "flux_trajectory.h"

/* m is smoothed over about this many periods. */
#define PWMX_M_FILTER_PERIODS_ 8U
/* The choice of a row follows that with this much play or more: the hysteresis at a jump. Smaller
 * steps between levels make less ripple, and so less room for the error of a branch past its end.
 */
#define PWMX_M_HYSTERESIS_ (3000U / PWMX_TOP_LEVEL_)
/* A smaller change of m is never a step. */
#define PWMX_MIN_M_STEP_ 30000U
/* Noise is the mean of this many deviations, and a step is this many times as large. */
#define PWMX_NOISE_FILTER_PERIODS_ 64U
#define PWMX_STEP_TO_NOISE_RATIO_ 6U

/* Whether a deviation is a step. It also goes into the mean of the noise. */
PWMX_LOCAL_ bool pwmx_detect_step_(uint32_t *noise, uint32_t deviation, uint32_t least)
{
    const bool is_step = (deviation > least) && (deviation > (PWMX_STEP_TO_NOISE_RATIO_ * *noise));
    *noise =
        (((PWMX_NOISE_FILTER_PERIODS_ - 1U) * *noise) + deviation) / PWMX_NOISE_FILTER_PERIODS_;
    return is_step;
}

PWMX_INLINE_ void pwmx_filter_m_(pwmx_modulator_t *state, uint32_t m)
{
    /* Rounded up, so that it gets there. */
    const uint32_t move = (pwmx_abs_diff_(m, state->smooth_m) + (PWMX_M_FILTER_PERIODS_ - 1U))
        / PWMX_M_FILTER_PERIODS_;
    const uint32_t smooth =
        (m > state->smooth_m) ? (state->smooth_m + move) : (state->smooth_m - move);
    const uint32_t play =
        (state->m_noise > PWMX_M_HYSTERESIS_) ? state->m_noise : PWMX_M_HYSTERESIS_;
    if (state->chosen_m > (smooth + play)) {
        state->chosen_m = smooth + play;
    }
    if ((state->chosen_m + play) < smooth) {
        state->chosen_m = smooth - play;
    }
    state->smooth_m = smooth;
}

/* Gives whether the command has taken a step, which leaves no good moment to wait for. */
PWMX_INLINE_ bool pwmx_filter_command_(
    const pwmx_period_context_t_ *step, const pwmx_flux_trajectory_t_ *track)
{
    pwmx_modulator_t *state = step->state;
    const uint32_t slip =
        pwmx_abs_diff_((step->phase - state->expected_phase) + PWMX_HALF_TURN_, PWMX_HALF_TURN_);
    bool m_step = true;
    bool phase_step = true;
    if (track->source != PWMX_SOURCE_NONE_) {
        m_step = pwmx_detect_step_(
            &state->m_noise, pwmx_abs_diff_(step->m, state->smooth_m), PWMX_MIN_M_STEP_);
        phase_step =
            pwmx_detect_step_(&state->phase_noise, slip >> 8U, pwmx_phase_tolerance_(track) >> 8U);
        phase_step = phase_step || (step->way != state->way); /* the track is now played mirrored */
    }
    if (m_step) {
        state->smooth_m = step->m;
        state->chosen_m = step->m;
    } else {
        pwmx_filter_m_(state, step->m);
    }
    state->way = step->way;
    state->expected_phase = step->phase + (step->way * step->sweep);
    return m_step || phase_step;
}
