/* The guard on each leg. Every edge is made by pwmx_switch_leg_, so these rules hold whatever the
 * rest of the modulator asks for:
 *   - An edge moves the leg by one level, and the level stays in range.
 *   - An edge lies from first_tick to last_tick, and at least min_pulse after the leg's last edge.
 *   - A leg has at most edge_limit edges in a period, so the output's arrays cannot overflow.
 *   - A leaky bucket limits the switching frequency. Each edge adds mean_pulse to it, and it drains
 *     by one in each tick. An edge must wait while the bucket holds more than bucket_size.
 *     Only the edge that ends too long a high time does not wait: see high_time.h.
 * Within a period, bucket_level is not drained: it is the tick at which the bucket is empty. */
#pragma once
#include "command.h"

/* Sets the flags for an edge of leg k that cannot be made at `tick`. */
PWMX_LOCAL_ void pwmx_flag_delay_(pwmx_period_context_t_ *context, uint32_t k, int32_t tick)
{
    const pwmx_modulator_t *state = context->state;
    context->flags |= PWMX_FLAG_DELAYED;
    if (tick < (state->legs[k].bucket_level - state->bucket_size)) {
        context->flags |= PWMX_FLAG_RATE_LIMITED;
    }
    if (context->out->legs[k].count >= state->edge_limit) {
        context->flags |= state->edge_limit_flag;
    }
}

/* Returns the first tick from `requested` on at which leg k may switch, and flags any delay. An
 * edge that is due in the clear ticks at the period's end comes just before them instead, if it
 * may. */
PWMX_INLINE_ int32_t pwmx_first_allowed_tick_(
    pwmx_period_context_t_ *context, uint32_t k, int32_t requested)
{
    const pwmx_modulator_t *state = context->state;
    const pwmx_leg_state_t_ *leg = &state->legs[k];
    int32_t tick = requested;
    if (tick < leg->earliest_tick) {
        if (tick < state->period) {
            pwmx_flag_delay_(context, k, tick);
        }
        tick = leg->earliest_tick;
    }
    if ((tick > state->last_tick) && (tick < state->period)) {
        tick = (leg->earliest_tick <= state->last_tick) ? state->last_tick : state->period;
    }
    return tick;
}

/* Returns the tick at which a pulse of `width` [tick] starts, if it is to end as early as possible
 * in the next period. */
PWMX_INLINE_ int32_t pwmx_last_pulse_start_(const pwmx_modulator_t *state, int32_t width)
{
    return pwmx_min_((state->period + state->first_tick) - width, state->last_tick);
}

/* Moves leg k one level up if `rise` is positive, and otherwise one level down. It does nothing if
 * that would break a rule. It adjusts flux_error as if the leg had been on its new level since the
 * period's start, so flux_error + level * t includes all flux applied up to any later tick t. */
PWMX_LOCAL_ void pwmx_switch_leg_(
    const pwmx_period_context_t_ *context, uint32_t k, int32_t tick, int32_t rise)
{
    pwmx_modulator_t *state = context->state;
    pwmx_leg_state_t_ *leg = &state->legs[k];
    pwmx_leg_output_t *out = &context->out->legs[k];
    const int32_t level = (rise > 0) ? (leg->level + 1) : (leg->level - 1);
    if ((tick >= leg->earliest_tick) && (tick <= state->last_tick) && (level >= 0)
        && (level <= PWMX_LEVEL_STEPS_)) {
        out->ticks[out->count] = (uint32_t)tick;
        out->levels[out->count] = (uint16_t)level;
        out->count++;
        leg->flux_error -= (level - leg->level) * tick;
        leg->level = level;
        leg->bucket_level = pwmx_max_(leg->bucket_level, tick) + state->mean_pulse;
        leg->earliest_tick =
            pwmx_max_(tick + state->min_pulse, leg->bucket_level - state->bucket_size);
        if (out->count >= state->edge_limit) {
            leg->earliest_tick = pwmx_max_(leg->earliest_tick, state->period);
        }
    }
}

/* Starts a leg's output on its present level, with no edge in its first compare value. */
PWMX_INLINE_ void pwmx_begin_leg_(pwmx_leg_output_t *out, int32_t level, uint32_t period)
{
    out->level = (uint16_t)level;
    out->count = 0U;
    out->ticks[0] = period;
    out->levels[0] = (uint16_t)level;
}

/* Starts the output of all legs. A loop would take twice the time. */
PWMX_INLINE_ void pwmx_begin_period_(const pwmx_modulator_t *state, pwmx_output_t *out)
{
    const uint32_t period = (uint32_t)state->period;
    pwmx_begin_leg_(&out->legs[0], state->legs[0].level, period);
    pwmx_begin_leg_(&out->legs[1], state->legs[1].level, period);
    pwmx_begin_leg_(&out->legs[2], state->legs[2].level, period);
}

/* Fills in the second compare value if it is unused, adds the applied flux to flux_error,
 * and makes each leg's times count from the start of the next period. */
PWMX_LOCAL_ void pwmx_end_period_(pwmx_modulator_t *state, pwmx_output_t *out)
{
    const int32_t period = state->period;
    const int32_t first_tick = state->first_tick;
    uint32_t k;
    for (k = 0U; k < 3U; k++) {
        pwmx_leg_state_t_ *leg = &state->legs[k];
        pwmx_leg_output_t *edges = &out->legs[k];
        if (edges->count < 2U) {
            edges->ticks[1] = (uint32_t)period;
            edges->levels[1] = (uint16_t)leg->level;
        }
        leg->flux_error += leg->level * period;
        leg->earliest_tick = pwmx_max_(leg->earliest_tick - period, first_tick);
        leg->bucket_level = pwmx_max_(leg->bucket_level - period, 0);
    }
}
