/* Applies a limit on a leg's edges in a period. The headroom is that limit divided by the mean
 * number of edges in a period at the switching limit. Patterns bunch their edges, so they need
 * several times the mean. */
#pragma once
#include "command.h"

/* With at least this headroom, the limit adds almost no ripple, and sets no flag. */
#define PWMX_AMPLE_HEADROOM_ 4
/* Below this headroom [Q2], the carrier and the lower gears have less ripple than the best gear. It
 * is 1.75 for two levels, and 1.5 for three, where that gear has a larger lead. */
#define PWMX_TIGHT_HEADROOM_ (8 - PWMX_LEVEL_STEPS_)
/* The carrier's shortest pulse is (1 - m) of a half period. With one edge in a period, a pulse that
 * is shorter than a period is delayed. If the pulse is below this fraction [E6] of a period, the
 * half periods are aligned with the control periods, which gives less ripple. */
#define PWMX_MIN_UNALIGNED_PULSE_ 875000 /* = 10^6 * 7 / 8 */

/* Sets gear_limit. It is half of the switching limit if the edge limit is tight. While the limit on
 * the high time adds pulses, it also leaves room for those. */
PWMX_LOCAL_ void pwmx_update_gear_limit_(pwmx_modulator_t *state)
{
    const uint32_t half = state->switching_limit / 2U;
    uint32_t reserve = (state->charging_angle > 0) ? state->charging_rate : 0U;
    if (state->is_edge_limit_tight || (reserve > half)) {
        reserve = half;
    }
    state->gear_limit = state->switching_limit - reserve;
}

/* Must be called after a change of edge_limit or of the switching limit. */
PWMX_LOCAL_ void pwmx_apply_edge_limit_(pwmx_modulator_t *state)
{
    /* [tick] edge_limit times mean_pulse. The minimum prevents an overflow. */
    const int32_t span = pwmx_to_signed_(state->edge_limit)
        * pwmx_min_(state->mean_pulse,
            ((PWMX_AMPLE_HEADROOM_ * state->period) / pwmx_to_signed_(state->edge_limit)) + 1);
    /* The period may have been rounded up, from a control rate that is just high enough. */
    const bool is_ample = span >= (PWMX_AMPLE_HEADROOM_ * (state->period - 1));
    state->edge_limit_flag = PWMX_FLAG_EDGE_LIMITED;
    if (is_ample) {
        state->edge_limit_flag = 0U;
    }
    state->is_edge_limit_tight = (4 * span) < (PWMX_TIGHT_HEADROOM_ * state->period);
    state->max_unaligned_m = UINT32_MAX;
    if (!is_ample && (state->edge_limit == 1U)) {
        state->max_unaligned_m = PWMX_M_LINEAR_
            - pwmx_to_unsigned_(pwmx_multiply_q12_(
                PWMX_MIN_UNALIGNED_PULSE_, pwmx_ratio_q12_(state->period, state->mean_pulse)));
        if (state->is_edge_limit_tight) {
            /* Three-level legs that share a band reach its ends at half of the m. */
            state->max_unaligned_m /= PWMX_TOP_LEVEL_;
        }
    }
    state->choice_tick = 0;
    pwmx_update_gear_limit_(state);
}
