/* Space-vector PWM just under the limit. Each leg switches once in a half period of the carrier,
 * at the tick that leaves no flux error at its end. That is worked out anew in each control period,
 * so a new command acts at once. */
#pragma once
#include "bands.h"

/* The carrier starts, as if the middle of one of its zero vectors were at `middle`. */
PWMX_LOCAL_ void pwmx_enter_carrier_(pwmx_modulator_t *state, int32_t middle)
{
#if PWMX_LEVELS > 2U
    state->goals[0] = -1;
#else
    const int32_t high = state->legs[0].level + state->legs[1].level + state->legs[2].level;
    state->half_step = 1;
    if (high > 1) {
        state->half_step = -1;
    }
#endif
    state->half_end = middle + state->half_period;
}

/* Whether a leg has yet to switch in this half period. */
PWMX_INLINE_ bool pwmx_is_pending_(const pwmx_modulator_t *state, uint32_t k)
{
#if PWMX_LEVELS > 2U
    return (state->half_step * (state->goals[k] - state->legs[k].level)) > 0;
#else
    return state->legs[k].level != ((state->half_step + 1) / 2);
#endif
}

/* The edges of the present half period that lie in this control period, from `from` on. */
PWMX_LOCAL_ void pwmx_plan_half_period_(pwmx_period_context_t_ *step, int32_t from)
{
    const pwmx_modulator_t *state = step->state;
    const int32_t end = state->half_end;
    /* A pulse about the end that would be under half of min_pulse is better left out. */
    const int32_t latest = pwmx_min_(state->period, end - (state->min_pulse / 4));
    int64_t wanted[3] = {0, 0, 0};
    int32_t leads[3]; /* of each leg's flux at the end if it stays put, the way that it switches */
    uint32_t order[3] = {0U, 1U, 2U};
    uint32_t i;
    pwmx_commanded_flux_(step, end, step->rate * (uint32_t)end, wanted);
    for (i = 0U; i < 3U; i++) {
        const pwmx_leg_state_t_ *leg = &state->legs[i];
        leads[i] = (leg->flux + (leg->level * end)) - pwmx_integer_part_(wanted[i]);
    }
#if PWMX_LEVELS > 2U
    pwmx_move_legs_to_bands_(step, from, leads);
#endif
    for (i = 0U; i < 3U; i++) {
        leads[i] *= state->half_step;
    }
    for (i = 0U; i < 3U; i++) { /* those that have switched, then the others by rising lead */
        const uint32_t at = i & 1U;
        const uint32_t a = order[at];
        const uint32_t b = order[at + 1U];
        if (pwmx_is_pending_(state, a) && (!pwmx_is_pending_(state, b) || (leads[b] < leads[a]))) {
            order[at] = b;
            order[at + 1U] = a;
        }
    }
    for (i = 0U; i < 3U; i++) {
        const uint32_t k = order[i];
        if (pwmx_is_pending_(state, k)) {
            const int32_t first = leads[order[0]];
            int32_t other = leads[order[1]];
            int32_t tick;
            if (i == 0U) {
                other = leads[order[2]] + state->half_period; /* both zero vectors get equal time */
            }
            if (i == 1U) {
                other = pwmx_max_(leads[order[2]], first); /* unless the last leg is out of reach */
            }
            tick = pwmx_max_(end - (((first + other) / 2) - leads[k]), from);
            tick = pwmx_first_allowed_tick_(step, k, tick);
            if (tick >= latest) {
                break;
            }
            pwmx_switch_leg_(step, k, tick, state->half_step);
            leads[k] += end - tick;
        }
    }
}

PWMX_INLINE_ void pwmx_plan_carrier_(pwmx_period_context_t_ *step)
{
    pwmx_modulator_t *state = step->state;
#if PWMX_LEVELS > 2U
    /* Each leg changes its band twice in a turn, and the carrier leaves room for those edges. */
    const uint32_t mean = pwmx_to_unsigned_(state->mean_pulse);
    state->half_period =
        pwmx_to_signed_(mean + (mean / 64U) + pwmx_mulhi_u32_(2U * step->rate * mean, mean));
#endif
    pwmx_plan_half_period_(step, 0);
    while (state->half_end <= state->period) {
        const int32_t start = state->half_end;
        state->half_end += state->half_period;
        state->half_step = -state->half_step;
#if PWMX_LEVELS > 2U
        state->goals[0] = -1;
#endif
        pwmx_plan_half_period_(step, start);
    }
    state->half_end -= state->period;
}
