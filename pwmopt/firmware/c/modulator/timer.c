/* The public functions that fit the modulator to a timer, and to the ADC that it triggers. */
#include "../common/data.h"
#include "high_time.h"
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
            pwmx_apply_edge_limit_(state);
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

PWMX_API_ uint32_t pwmx_dead_time_ticks(uint32_t clock_hz)
{
    return pwmx_ns_to_ticks_(pwmx_tables[0].dead_time_ns, clock_hz);
}

PWMX_API_ pwmx_status_t pwmx_modulator_reserve_dead_time(pwmx_modulator_t *state, uint32_t ticks)
{
    pwmx_status_t status = PWMX_ERROR_ARGUMENT;
    if ((state != NULL) && (state->mode != PWMX_MODE_INIT_FAILED_)) {
        const int32_t mean_pulse = state->full_limit.mean_pulse;
        const int32_t dead_time =
            (ticks < pwmx_to_unsigned_(mean_pulse)) ? pwmx_to_signed_(ticks) : mean_pulse;
        const int32_t increase = pwmx_max_(dead_time - state->max_dead_time, 0);
        const int32_t min_pulse = state->min_pulse + increase;
        status = PWMX_ERROR_TIMER;
        if ((min_pulse < mean_pulse)
            && ((state->max_high_ticks == 0U)
                || (state->max_high_ticks >= pwmx_min_high_time_(state, min_pulse)))) {
            uint32_t k;
            state->max_dead_time += increase;
            state->min_pulse = min_pulse;
            for (k = 0U; k < 3U; k++) {
                state->legs[k].earliest_tick += increase;
            }
            status = PWMX_OK;
        }
    }
    return status;
}

PWMX_API_ uint16_t pwmx_readable_shunts(const pwmx_output_t *out)
{
    uint32_t legs = 0U;
    uint32_t k;
    for (k = 0U; (k < 3U) && (out != NULL); k++) {
        if ((out->legs[k].level == 0U) && (out->legs[k].ticks[0] != 0U)) {
            legs |= (uint32_t)PWMX_LEG_A << k;
        }
    }
    return (uint16_t)legs;
}
