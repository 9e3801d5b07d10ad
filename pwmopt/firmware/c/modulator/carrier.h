/* Space-vector PWM, with a carrier just under the switching limit. Each leg switches once in each
 * half period of the carrier, at the tick that leaves no flux error at the end of that half period.
 * The ticks are recomputed in each control period, so a new command acts at once. */
#pragma once
#include "bands.h"
#include "carrier_timing.h"
#include "edges.h"

/* An edge is left out if it is within min_pulse / 4 of the end of its half period. With its mirror
 * image in the next half period, it would make a pulse under half of min_pulse. */
#define PWMX_END_MARGIN_DIVISOR_ 4

/* Starts the carrier with a half period at tick `start`, which is the middle of a zero vector. */
PWMX_LOCAL_ void pwmx_enter_carrier_(pwmx_period_context_t_ *context, int32_t start)
{
#if PWMX_LEVELS == 2U
    pwmx_modulator_t *state = context->state;
    const int32_t high_legs = state->legs[0].level + state->legs[1].level + state->legs[2].level;
    state->carrier_direction = 1;
    if (high_legs > 1) {
        state->carrier_direction = -1;
    }
#endif
    context->state->carrier_delay = 0;
    pwmx_start_half_period_(context, start);
}

/* Returns whether leg k has yet to switch in this half period. */
PWMX_INLINE_ bool pwmx_is_pending_(const pwmx_modulator_t *state, uint32_t k)
{
#if PWMX_LEVELS > 2U
    return (state->carrier_direction * (state->target_levels[k] - state->legs[k].level)) > 0;
#else
    return state->legs[k].level != ((state->carrier_direction + 1) / 2);
#endif
}

/* Plans the edges of the present half period that lie in this control period, from tick `from`. */
PWMX_LOCAL_ void pwmx_plan_half_period_(pwmx_period_context_t_ *context, int32_t from)
{
    const pwmx_modulator_t *state = context->state;
    const int32_t end = state->carrier_half_end;
    const int32_t until = end - (state->min_pulse / PWMX_END_MARGIN_DIVISOR_);
    int64_t commanded[3] = {0, 0, 0}; /* [level*tick Q32] relative to leg c */
    /* [level*tick] each leg's flux error at `end` if it does not switch again. After the
     * multiplication by carrier_direction, an edge t ticks before `end` adds t to it. */
    int32_t errors[3];
    uint32_t order[3] = {0U, 1U, 2U};
    uint32_t i;
    pwmx_commanded_flux_(context, end, context->angle_per_tick * (uint32_t)end, commanded);
    for (i = 0U; i < 3U; i++) {
        const pwmx_leg_state_t_ *leg = &state->legs[i];
        errors[i] = (leg->flux_error + (leg->level * end)) - pwmx_integer_part_(commanded[i]);
    }
#if PWMX_LEVELS > 2U
    pwmx_move_legs_to_bands_(context, from, errors);
#endif
    for (i = 0U; i < 3U; i++) {
        errors[i] *= state->carrier_direction;
    }
    /* A bubble sort puts the legs that have switched first, and the others by ascending error. */
    for (i = 0U; i < 3U; i++) {
        const uint32_t pair = i & 1U;
        const uint32_t a = order[pair];
        const uint32_t b = order[pair + 1U];
        if (pwmx_is_pending_(state, a)
            && (!pwmx_is_pending_(state, b) || (errors[b] < errors[a]))) {
            order[pair] = b;
            order[pair + 1U] = a;
        }
    }
    /* The load does not see an error that all legs share. So each leg switches at the tick that
     * brings its error to the mean of `first` and `other`. */
#if PWMX_LOSS_LIMIT_
    for (i = 0U; i < (state->loss.is_clamping ? 2U : 3U); i++) {
#else
    for (i = 0U; i < 3U; i++) {
#endif
        const uint32_t k = order[i];
        if (pwmx_is_pending_(state, k)) {
            const int32_t first = errors[order[0]];
            int32_t other = errors[order[1]];
            int32_t tick;
            int32_t delay = 0;
            if (i == 0U) { /* The first leg gives both zero vectors equal time. */
                other = errors[order[2]] + state->carrier_half_period;
#if PWMX_LEVELS > 2U
                other += 2 * state->carrier_direction * state->neutral.common_shift;
#endif
            }
            if (i == 1U) { /* The second matches the first, unless the third is higher. */
                other = pwmx_max_(errors[order[2]], first);
            }
#if PWMX_LOSS_LIMIT_
            if (state->loss.is_clamping) { /* The third leg stays, and the others match it. */
                other = (i == 0U) ? ((2 * errors[order[2]]) - first) : errors[order[2]];
            }
#endif
            tick = pwmx_max_(end - (((first + other) / 2) - errors[k]), from);
            if (tick < context->horizon) {
                delay = pwmx_dead_time_delay_(context, k, tick, state->carrier_direction);
            }
            tick = pwmx_first_allowed_tick_(context, k, pwmx_max_(tick - delay, 0));
            if ((tick >= state->period) || ((tick + delay) >= until)) {
                break;
            }
            pwmx_make_edge_(context, k, tick, state->carrier_direction, delay);
            errors[k] += end - (tick + delay);
        }
    }
}

/* Plans one control period of carrier PWM. It may contain parts of several half periods. */
PWMX_INLINE_ void pwmx_plan_carrier_(pwmx_period_context_t_ *context)
{
    pwmx_modulator_t *state = context->state;
    pwmx_plan_half_period_(context, 0);
    while (state->carrier_half_end <= state->period) {
        const int32_t start = state->carrier_half_end;
        state->carrier_direction = -state->carrier_direction;
        pwmx_start_half_period_(context, start);
        pwmx_plan_half_period_(context, start);
    }
    state->carrier_half_end -= state->period;
}
