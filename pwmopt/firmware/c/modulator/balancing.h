/* Shifts edges so that they draw the charge that neutral_control.h asks for. */
#pragma once
#include "flux_trajectory.h"
#include "neutral_control.h"

#if PWMX_LEVELS > 2U
#ifndef TUNE_CM
#define TUNE_CM 8
#endif
#define PWMX_MAX_WALKED_EDGES_ 6U

/* Returns the weighted fundamental current [Q12] of leg k at `tick`. */
PWMX_LOCAL_ int32_t pwmx_weighted_current_(
    const pwmx_period_context_t_ *context, uint32_t k, int32_t tick)
{
    const int32_t *weights = context->state->neutral.weights;
    const uint32_t angle = context->phase + pwmx_leg_phase_change_(context, k, tick);
    return pwmx_mulhi_s32_(4 * weights[0], pwmx_sine_(angle + PWMX_QUARTER_TURN_))
        - pwmx_mulhi_s32_(4 * weights[1], pwmx_sine_(angle));
}

/* Returns the flux [level*tick] to add where the sensitivity [Q12] is this. */
PWMX_LOCAL_ int32_t pwmx_shift_for_(pwmx_neutral_point_t_ *neutral, int32_t sensitivity, int32_t limit)
{
    const int32_t bounded = pwmx_clamp_magnitude_(sensitivity, 8 * 4096);
    const int32_t shift = pwmx_clamp_magnitude_(pwmx_multiply_q12_(neutral->gain, bounded), limit);
    neutral->square_sum = pwmx_min_(neutral->square_sum + pwmx_multiply_q12_(bounded, bounded), 1 << 28);
    return shift;
}

PWMX_LOCAL_ void pwmx_balance_carrier_(const pwmx_period_context_t_ *context, int32_t from, int32_t room)
{
    pwmx_modulator_t *state = context->state;
    pwmx_neutral_point_t_ *neutral = &state->neutral;
    const int32_t *bands = state->bands;
    const int32_t middle = (from + state->carrier_half_end) / 2;
    uint32_t k;
    neutral->common_shift = 0;
    for (k = 0U; k < 3U; k++) {
        neutral->end_fluxes[k] = 0;
    }
    if (!neutral->is_acting) {
        /* nothing */
    } else if ((bands[0] != bands[1]) || (bands[1] != bands[2])) {
        k = (bands[0] == bands[1]) ? 2U : ((bands[0] == bands[2]) ? 1U : 0U);
        neutral->common_shift = pwmx_shift_for_(neutral, (2 - (4 * bands[k])) * pwmx_weighted_current_(context, k, middle), pwmx_min_(room, state->mean_pulse / TUNE_CM));
    } else if (state->target_levels[0] == 1) {
        for (k = 0U; k < 3U; k++) {
            neutral->end_fluxes[k] = pwmx_shift_for_(neutral, (2 - (4 * bands[k])) * pwmx_weighted_current_(context, k, state->carrier_half_end), neutral->max_shift / 2);
        }
    } else {
        /* nothing */
    }
}

PWMX_LOCAL_ int32_t pwmx_edge_sensitivity_(const pwmx_period_context_t_ *context, const pwmx_flux_trajectory_t_ *trajectory, uint32_t first)
{
    const pwmx_modulator_t *state = context->state;
    pwmx_leg_state_t_ legs[3];
    int32_t ticks[3];
    int32_t shifted[3] = {0, 0, 0};
    int32_t count = 0;
    int32_t fundamental = 0;
    int32_t ripple = 0;
    int32_t last = 0;
    bool all_follow = false;
    uint32_t k;
    uint32_t i;
    for (k = 0U; k < 3U; k++) {
        legs[k] = state->legs[k];
        ticks[k] = context->next_edges[k].tick;
    }
    k = first;
    for (i = 0U; i < PWMX_MAX_WALKED_EDGES_; i++) {
        const int32_t tick = ticks[k];
        const int32_t m0 = legs[0].level & 1, m1 = legs[1].level & 1, m2 = legs[2].level & 1;
        int32_t level, change = 0;
        ripple += ((tick - last) * ((3 * ((shifted[0] * m0) + (shifted[1] * m1) + (shifted[2] * m2))) - (count * (m0 + m1 + m2)))) / 3;
        last = tick;
        legs[k].edge_index = pwmx_index_after_(trajectory, legs[k].edge_index);
        level = pwmx_level_before_(trajectory, legs[k].edge_index);
        ticks[k] = pwmx_angle_to_ticks_(context, pwmx_angle_to_edge_(trajectory, legs[k].edge_index, context->leg_angles[k]));
        if (i == 0U) {
            all_follow = ticks[k] > pwmx_max_(ticks[(k + 1U) % 3U], ticks[(k + 2U) % 3U]);
            change = 1;
        } else if (all_follow) {
            change = 1 - shifted[k];
        } else if (k == first) {
            change = -1;
        }
        if (change != 0) {
            const int32_t sign = ((level + legs[k].level) > 2) ? -change : change;
            fundamental += sign * pwmx_weighted_current_(context, k, tick);
            ripple += sign * pwmx_leg_ripple_(context, legs, k, tick);
            shifted[k] += change;
            count += change;
            if ((count == 0) || (count == 3)) {
                return fundamental + pwmx_multiply_q12_(state->neutral.weights[2], pwmx_relative_flux_(&state->neutral, ripple));
            }
        }
        legs[k].flux_error -= (level - legs[k].level) * tick;
        legs[k].level = level;
        k = (ticks[0] <= ticks[1]) ? 0U : 1U;
        k = (ticks[2] < ticks[k]) ? 2U : k;
    }
    return 0;
}

PWMX_INLINE_ void pwmx_balance_pattern_(pwmx_period_context_t_ *context, const pwmx_flux_trajectory_t_ *trajectory)
{
    pwmx_modulator_t *state = context->state;
    pwmx_neutral_point_t_ *neutral = &state->neutral;
    if (neutral->is_acting) {
        const pwmx_next_edge_t_ *edges = context->next_edges;
        uint32_t k = (edges[0].tick <= edges[1].tick) ? 0U : 1U;
        k = (edges[2].tick < edges[k].tick) ? 2U : k;
        if ((neutral->edge_shifts[k] == 0) && (edges[k].tick < (state->period + neutral->max_shift + context->dead_time))) {
            neutral->edge_shifts[k] = pwmx_shift_for_(neutral, pwmx_edge_sensitivity_(context, trajectory, k), neutral->max_shift) | 1;
        }
    }
}
#endif
