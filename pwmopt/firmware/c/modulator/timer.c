/* The public functions that fit the modulator to a timer, and to the ADC that it triggers. */
#include "switching_limit.h"

PWMX_API_ pwmx_status_t pwmx_modulator_limit_edges(pwmx_modulator_t *state, uint16_t max_edges)
{
    pwmx_status_t status = PWMX_ERROR_ARGUMENT;
    if ((state != NULL) && (state->mode != PWMX_MODE_INIT_FAILED_) && (max_edges > 0U)) {
        const int32_t limit =
            pwmx_min_(pwmx_to_signed_(max_edges), pwmx_to_signed_(PWMX_MAX_LEG_EDGES));
        status = PWMX_ERROR_TIMER;
        /* The limit must leave room for the edges of a leg at the switching limit. */
        if (((state->period - 1) / state->full_limit.mean_pulse) < limit) {
            state->edge_limit = pwmx_to_unsigned_(limit);
            status = PWMX_OK;
        }
    }
    return status;
}

PWMX_API_ pwmx_status_t pwmx_modulator_keep_clear(
    pwmx_modulator_t *state, uint32_t before, uint32_t after)
{
    pwmx_status_t status = PWMX_ERROR_ARGUMENT;
    if ((state != NULL) && (state->mode != PWMX_MODE_INIT_FAILED_)) {
        /* The two ends of the window are clear too, and one tick must be left for the edges. */
        const uint32_t max_window =
            (pwmx_to_unsigned_(state->period) > 2U) ? (pwmx_to_unsigned_(state->period) / 2U) : 0U;
        if ((before <= max_window) && (after <= (max_window - before))) {
            uint32_t k;
            state->first_tick = ((before + after) != 0U) ? (pwmx_to_signed_(after) + 1) : 0;
            state->last_tick = state->period - (pwmx_to_signed_(before) + 1);
            for (k = 0U; k < 3U; k++) {
                pwmx_leg_state_t_ *leg = &state->legs[k];
                leg->earliest_tick = pwmx_max_(leg->earliest_tick, state->first_tick);
            }
            status = PWMX_OK;
        }
    }
    return status;
}
