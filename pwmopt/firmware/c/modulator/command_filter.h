/* Separates a step of the command from noise. Noise must not change the pattern, so it is filtered
 * out here, and flux tracking follows it by moving edges. */
#pragma once
#include "flux_trajectory.h"
#include "m_ripple.h"

/* The time constant [period] of the low-pass filter on m. */
#define PWMX_M_FILTER_PERIODS_ 8U
/* The smallest hysteresis [E6] of selection_m, and so of a jump between branches. It is halved for
 * three levels: their ripple is lower, which leaves less room for the error of extrapolation. */
#define PWMX_M_HYSTERESIS_ (3000U / PWMX_TOP_LEVEL_)
/* While m has a ripple, the hysteresis is at least m_noise divided by this. */
#define PWMX_RIPPLE_HYSTERESIS_DIVISOR_ 4U
/* A change of m [E6] up to this size is never a step. */
#define PWMX_MIN_M_STEP_ 30000U /* = 10^6 * 3 / 100 */
/* The noise is a running mean of the deviations, with this time constant [period]. */
#define PWMX_NOISE_FILTER_PERIODS_ 64U
/* A deviation is a step only if it is more than this many times the noise. */
#define PWMX_STEP_TO_NOISE_RATIO_ 6U

/* Returns whether a deviation is a step, and updates `*noise` with it. All have the same unit. */
PWMX_LOCAL_ bool pwmx_detect_step_(uint32_t *noise, uint32_t deviation, uint32_t min_step)
{
    const bool is_step =
        (deviation > min_step) && (deviation > (PWMX_STEP_TO_NOISE_RATIO_ * *noise));
    *noise =
        (((PWMX_NOISE_FILTER_PERIODS_ - 1U) * *noise) + deviation) / PWMX_NOISE_FILTER_PERIODS_;
    return is_step;
}

/* Filters m [E6] in three stages: smoothed_m, filtered_m and selection_m. */
PWMX_INLINE_ void pwmx_filter_m_(pwmx_modulator_t *state, uint32_t m)
{
    /* The change is rounded up, so that the filter settles exactly on m. */
    const uint32_t change = (pwmx_abs_diff_(m, state->smoothed_m) + (PWMX_M_FILTER_PERIODS_ - 1U))
        / PWMX_M_FILTER_PERIODS_;
    /* A periodic ripple counts in m_noise, but it does not reach filtered_m. */
    const uint32_t noise = state->following.has_ripple
        ? (state->m_noise / PWMX_RIPPLE_HYSTERESIS_DIVISOR_)
        : state->m_noise;
    const uint32_t hysteresis = (noise > PWMX_M_HYSTERESIS_) ? noise : PWMX_M_HYSTERESIS_;
    state->smoothed_m =
        (m > state->smoothed_m) ? (state->smoothed_m + change) : (state->smoothed_m - change);
    pwmx_remove_m_ripple_(state);
    if (state->selection_m > (state->filtered_m + hysteresis)) {
        state->selection_m = state->filtered_m + hysteresis;
    }
    if ((state->selection_m + hysteresis) < state->filtered_m) {
        state->selection_m = state->filtered_m - hysteresis;
    }
}

/* Updates the filters, and returns whether m or the phase has stepped. The first command after a
 * start counts as a step. A reversal in a pattern is a step too, because the pattern is then
 * mirrored. */
PWMX_INLINE_ bool pwmx_filter_command_(
    const pwmx_period_context_t_ *context, const pwmx_flux_trajectory_t_ *trajectory)
{
    pwmx_modulator_t *state = context->state;
    const uint32_t phase_deviation = /* [turn Q32] */
        pwmx_magnitude_(context->phase - state->expected_phase);
    bool m_stepped = true;
    bool phase_stepped = true;
    if (trajectory->source != PWMX_SOURCE_NONE_) {
        m_stepped = pwmx_detect_step_(
            &state->m_noise, pwmx_abs_diff_(context->m, state->smoothed_m), PWMX_MIN_M_STEP_);
        phase_stepped = pwmx_detect_step_(&state->phase_noise, PWMX_Q32_TO_Q24_(phase_deviation),
            PWMX_Q32_TO_Q24_(pwmx_phase_tolerance_(trajectory)));
        phase_stepped = phase_stepped
            || ((context->direction != state->direction)
                && (trajectory->source != PWMX_SOURCE_CARRIER_));
    }
    if (m_stepped) {
        state->smoothed_m = context->m;
        state->filtered_m = context->m;
        state->selection_m = context->m;
        pwmx_restart_m_window_(&state->m_ripple, pwmx_to_signed_(context->m));
    } else {
        pwmx_filter_m_(state, context->m);
    }
    state->direction = context->direction;
    state->expected_phase = context->phase + (context->direction * context->abs_advance);
    return m_stepped || phase_stepped;
}
