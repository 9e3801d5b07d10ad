/* Limits the time for which a leg stays on its highest level, so that a bootstrap supply can
 * charge. A leg that would stay too long makes a pulse of min_pulse, one level down. That pulse
 * starts after a period has been planned, and ends before the next one is planned. So it needs only
 * one edge in each period, and the planner sees it only as a flux error. */
#pragma once
#include "edge_limit.h"
#include "edges.h"

/* After such a pulse, the gears leave room for more of them for this long [turn Q24]. A pattern
 * that needs them does so in each turn. */
#define PWMX_CHARGING_ANGLE_ 0x2000000 /* = 2 * 2^24 */

/* Returns the shortest limit [tick] that can be kept. It lets a leg's high pulse reach `min_pulse`
 * [tick] before the period in which the leg must fall. */
PWMX_INLINE_ uint32_t pwmx_min_high_time_(const pwmx_modulator_t *state, int32_t min_pulse)
{
    return pwmx_to_unsigned_((2 * state->period) + min_pulse);
}

/* Ends the pulses that earlier periods have started. If such an edge must still wait, the guard
 * holds back the planner's edges of that leg too. */
PWMX_LOCAL_ void pwmx_end_charging_pulses_(const pwmx_period_context_t_ *context)
{
    pwmx_modulator_t *state = context->state;
    uint32_t k;
    for (k = 0U; k < 3U; k++) {
        const uint32_t bit = (uint32_t)1U << k;
        const int32_t tick = state->legs[k].earliest_tick;
        if (((state->charging_legs & bit) != 0U) && (tick <= state->last_tick)) {
            (void)pwmx_make_edge_now_(context, k, tick, 1);
            state->charging_legs &= ~bit;
        }
    }
}

/* Brings high_ticks up to the end of the planned period. It starts a pulse on each leg that could
 * pass the limit in the next period. */
PWMX_LOCAL_ void pwmx_start_charging_pulses_(const pwmx_period_context_t_ *context)
{
    pwmx_modulator_t *state = context->state;
    const uint32_t period = pwmx_to_unsigned_(state->period);
    uint32_t k;
    if ((state->charging_angle > 0) && (state->mode == PWMX_MODE_RUNNING_)) {
        state->charging_angle -= pwmx_to_signed_(context->speed);
        pwmx_update_gear_limit_(state);
    }
    for (k = 0U; k < 3U; k++) {
        pwmx_leg_state_t_ *leg = &state->legs[k];
        const pwmx_leg_output_t *out = &context->out->legs[k];
        if (leg->level != PWMX_LEVEL_STEPS_) {
            leg->high_ticks = 0U;
        } else if (out->count > 0U) {
            leg->high_ticks = period - out->ticks[out->count - 1U];
        } else if (leg->high_ticks <= (state->max_high_ticks - (2U * period))) {
            leg->high_ticks += period;
        } else {
            /* The leg has been high for more than min_pulse, so only its bucket could delay this
             * edge. The edge does not wait, but it fills the bucket, and the next one waits
             * longer. */
            leg->earliest_tick =
                pwmx_max_(pwmx_last_pulse_start_(state, state->min_pulse), state->first_tick);
            if (state->mode == PWMX_MODE_RUNNING_) {
                (void)pwmx_make_edge_now_(context, k, leg->earliest_tick, -1);
                state->charging_legs |= (uint32_t)1U << k;
                state->charging_angle = PWMX_CHARGING_ANGLE_;
                pwmx_update_gear_limit_(state);
            } else {
                pwmx_switch_leg_(context, k, leg->earliest_tick, -1);
            }
            leg->high_ticks = 0U;
        }
    }
}
