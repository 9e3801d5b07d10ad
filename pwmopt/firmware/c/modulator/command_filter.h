/* Telling noise on the command from a step. Noise must change no pattern, and is left to the
 * tracking of the flux. */
#pragma once
#include "flux_trajectory.h"

/* m is smoothed over about this many periods. */
#define PWMX_SMOOTHING_ 8U
/* The choice of a row follows that with this much play or more: the hysteresis at a jump. Smaller
 * steps between levels make less ripple, and so less room for the error of a branch past its end.
 */
#define PWMX_M_PLAY_ (3000U / PWMX_TOP_)
/* A smaller change of m is never a step. */
#define PWMX_M_STEP_ 30000U
/* Noise is the mean of this many deviations, and a step is this many times as large. */
#define PWMX_NOISE_PERIODS_ 64U
#define PWMX_STEP_OVER_NOISE_ 6U

/* Whether a deviation is a step. It also goes into the mean of the noise. */
PWMX_LOCAL_ bool pwmx_is_step_(uint32_t *noise, uint32_t deviation, uint32_t least)
{
    const bool is_step = (deviation > least) && (deviation > (PWMX_STEP_OVER_NOISE_ * *noise));
    *noise = (((PWMX_NOISE_PERIODS_ - 1U) * *noise) + deviation) / PWMX_NOISE_PERIODS_;
    return is_step;
}

PWMX_INLINE_ void pwmx_smooth_(pwmx_modulator_t *state, uint32_t m)
{
    /* Rounded up, so that it gets there. */
    const uint32_t move =
        (pwmx_distance_(m, state->smooth_m) + (PWMX_SMOOTHING_ - 1U)) / PWMX_SMOOTHING_;
    const uint32_t smooth =
        (m > state->smooth_m) ? (state->smooth_m + move) : (state->smooth_m - move);
    const uint32_t play = (state->m_noise > PWMX_M_PLAY_) ? state->m_noise : PWMX_M_PLAY_;
    if (state->chosen_m > (smooth + play)) {
        state->chosen_m = smooth + play;
    }
    if ((state->chosen_m + play) < smooth) {
        state->chosen_m = smooth - play;
    }
    state->smooth_m = smooth;
}

/* Gives whether the command has taken a step, which leaves no good moment to wait for. */
PWMX_INLINE_ bool pwmx_follow_command_(const pwmx_step_t_ *step, const pwmx_track_t_ *track)
{
    pwmx_modulator_t *state = step->state;
    const uint32_t slip =
        pwmx_distance_((step->phase - state->expected_phase) + PWMX_HALF_TURN_, PWMX_HALF_TURN_);
    bool m_step = true;
    bool phase_step = true;
    if (track->source != PWMX_SOURCE_NONE_) {
        m_step =
            pwmx_is_step_(&state->m_noise, pwmx_distance_(step->m, state->smooth_m), PWMX_M_STEP_);
        phase_step = pwmx_is_step_(&state->phase_noise, slip >> 8U, pwmx_slack_(track) >> 8U);
        phase_step = phase_step || (step->way != state->way); /* the track is now played mirrored */
    }
    if (m_step) {
        state->smooth_m = step->m;
        state->chosen_m = step->m;
    } else {
        pwmx_smooth_(state, step->m);
    }
    state->way = step->way;
    state->expected_phase = step->phase + (step->way * step->sweep);
    return m_step || phase_step;
}
