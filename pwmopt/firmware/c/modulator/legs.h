/* The only way to an edge. All that makes the output safe is here, whatever the planners ask. */
#pragma once
#include "command.h"

/* The first tick from `wanted` on at which a leg may switch. */
PWMX_INLINE_ int32_t pwmx_first_allowed_tick_(
    pwmx_period_context_t_ *step, uint32_t k, int32_t wanted)
{
    const pwmx_modulator_t *state = step->state;
    const pwmx_leg_state_t_ *leg = &state->legs[k];
    int32_t tick = wanted;
    if (tick < leg->ready) {
        if (tick < state->period) {
            step->flags |= PWMX_FLAG_DELAYED;
            step->flags |= (tick < (leg->due - state->burst)) ? PWMX_FLAG_RATE_LIMITED : 0U;
        }
        tick = leg->ready;
    }
    return tick;
}

/* Moves a leg by one level, if it may at this tick. Its flux becomes what it would have had to be
 * at the period's start, had the leg been on the new level since then. */
PWMX_LOCAL_ void pwmx_switch_leg_(
    const pwmx_period_context_t_ *step, uint32_t k, int32_t tick, int32_t rise)
{
    pwmx_modulator_t *state = step->state;
    pwmx_leg_state_t_ *leg = &state->legs[k];
    pwmx_leg_output_t *out = &step->out->legs[k];
    const int32_t level = (rise > 0) ? (leg->level + 1) : (leg->level - 1);
    if ((tick >= leg->ready) && (tick < state->period) && (level >= 0)
        && (level <= PWMX_LEVEL_STEPS_)) {
        out->ticks[out->count] = (uint32_t)tick;
        out->levels[out->count] = (uint16_t)level;
        out->count++;
        leg->flux -= (level - leg->level) * tick;
        leg->level = level;
        leg->due = pwmx_max_(leg->due, tick) + state->mean_pulse;
        leg->ready = pwmx_max_(tick + state->min_pulse, leg->due - state->burst);
        if (out->count >= state->edge_limit) {
            leg->ready = pwmx_max_(leg->ready, state->period);
        }
    }
}

PWMX_INLINE_ void pwmx_begin_period_(const pwmx_modulator_t *state, pwmx_output_t *out)
{
    uint32_t k;
    for (k = 0U; k < 3U; k++) {
        out->legs[k].level = (uint16_t)state->legs[k].level;
        out->legs[k].count = 0U;
    }
}

PWMX_LOCAL_ void pwmx_end_period_(pwmx_modulator_t *state, pwmx_output_t *out)
{
    const int32_t period = state->period;
    uint32_t k;
    for (k = 0U; k < 3U; k++) {
        pwmx_leg_state_t_ *leg = &state->legs[k];
        pwmx_leg_output_t *edges = &out->legs[k];
        if (edges->count < 2U) {
            edges->ticks[edges->count] = (uint32_t)period;
            edges->levels[edges->count] = (uint16_t)leg->level;
            edges->ticks[1] = (uint32_t)period;
            edges->levels[1] = (uint16_t)leg->level;
        }
        leg->flux += leg->level * period;
        leg->ready = pwmx_max_(leg->ready - period, 0);
        leg->due = pwmx_max_(leg->due - period, 0);
    }
}
