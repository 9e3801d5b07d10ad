/* Decides how much charge the edges should give the neutral point, once in each window. A window is
 * a sixth of a turn. The neutral point's own ripple changes its sign from one window to the next,
 * so the mean of two windows has none of it.
 *
 * With a measured offset and a known current, this is a proportional controller of that offset.
 * Otherwise it holds the integrals of neutral_charge.h near zero. Either way, it gives the weights
 * of a current, and a gain. balancing.h shifts an edge by that gain times the edge's sensitivity,
 * which is the charge of that current that a shift of one tick draws. */
#pragma once
#include "neutral_charge.h"

#if PWMX_LEVELS > 2U
#ifndef TUNE_K
#define TUNE_K 2
#endif
#ifndef TUNE_MAX
#define TUNE_MAX 16
#endif
#ifndef TUNE_FA
#define TUNE_FA 128
#endif
#ifndef TUNE_FP
#define TUNE_FP 2048
#endif
#ifndef TUNE_GP
#define TUNE_GP 4
#endif
#ifndef TUNE_H
#define TUNE_H 32
#endif
#define PWMX_MAX_WINDOW_TICKS_ 0x2000000U /* = 2^25 */

PWMX_INLINE_ int32_t pwmx_max_shift_(const pwmx_modulator_t *state)
{
    return state->mean_pulse / TUNE_MAX;
}

PWMX_LOCAL_ void pwmx_reset_neutral_(pwmx_neutral_point_t_ *neutral)
{
    uint32_t i;
    for (i = 0U; i < 3U; i++) {
        neutral->charges[i] = 0;
        neutral->last_charges[i] = 0;
        neutral->weights[i] = 0;
        neutral->edge_shifts[i] = 0;
    }
    neutral->last_edge_tick = 0;
    neutral->window_angle = 0U;
    neutral->window_ticks = 0;
    neutral->offset_sum = 0;
    neutral->last_offset = 0;
    neutral->square_sum = 0;
    neutral->mean_square = 0;
    neutral->gain = 0;
    neutral->demand = 0;
    neutral->achieved = 0;
    neutral->is_acting = false;
    neutral->is_unbalanced = false;
}

PWMX_INLINE_ int32_t pwmx_largest_magnitude_(const int32_t values[3])
{
    return pwmx_max_(pwmx_max_(pwmx_abs_(values[0]), pwmx_abs_(values[1])), pwmx_abs_(values[2]));
}

PWMX_LOCAL_ void pwmx_end_window_(const pwmx_period_context_t_ *context)
{
    pwmx_modulator_t *state = context->state;
    pwmx_neutral_point_t_ *neutral = &state->neutral;
    const int32_t duration = neutral->window_ticks;
    const int32_t halves = pwmx_ratio_q12_(pwmx_min_(duration, 256 * pwmx_min_(state->mean_pulse, 1 << 22)), state->mean_pulse); /* [Q12] */
    const int32_t mean_offset = neutral->offset_sum / (duration / state->period);
    const int32_t offset = (mean_offset + neutral->last_offset) / 2; /* [E6 / 16] */
    int32_t weights[3];
    int32_t scale;
    int32_t floor;
    int32_t demand;
    uint32_t i;
    neutral->is_unbalanced = (pwmx_abs_(offset) > (10000 / 16)) && (!state->has_current || (pwmx_abs_(neutral->achieved) < (pwmx_abs_(neutral->demand) / 2)));
    if (neutral->last_edge_tick < -duration) {
        pwmx_integrate_charge_(context, 0);
    }
    if (neutral->has_offset && state->has_current) {
        const uint32_t angle = state->current_angle - context->phase;
        const int32_t cosine = pwmx_sine_(angle + PWMX_QUARTER_TURN_);
        const int32_t sine = pwmx_sine_(angle);
        weights[0] = pwmx_mulhi_s32_(state->current[0], cosine) - pwmx_mulhi_s32_(state->current[1], sine);
        weights[1] = pwmx_mulhi_s32_(state->current[0], sine) + pwmx_mulhi_s32_(state->current[1], cosine);
        weights[2] = neutral->reference_flux;
        scale = pwmx_largest_magnitude_(weights);
        demand = pwmx_mulhi_s32_(4 * duration, pwmx_clamp_magnitude_(offset, 6000) * (17180 * TUNE_K));
        floor = TUNE_FA;
        neutral->is_acting = true;
        for (i = 0U; i < 3U; i++) {
            neutral->charges[i] = 0;
            neutral->last_charges[i] = 0;
        }
    } else {
        int32_t charges[3];
        for (i = 0U; i < 3U; i++) {
            charges[i] = neutral->charges[i];
        }
        pwmx_add_charges_(context, 0, charges);
        for (i = 0U; i < 3U; i++) {
            weights[i] = (charges[i] + neutral->last_charges[i]) / 2;
            neutral->last_charges[i] = charges[i];
        }
        scale = pwmx_largest_magnitude_(weights) + 1;
        neutral->is_acting = scale > (neutral->is_acting ? (neutral->dead_band / 2) : neutral->dead_band);
        demand = neutral->is_acting ? -(scale / TUNE_GP) : 0;
        floor = TUNE_FP;
    }
    for (i = 0U; i < 3U; i++) {
        neutral->weights[i] = pwmx_ratio_q12_(weights[i], scale);
    }
    neutral->mean_square = (neutral->mean_square + pwmx_ratio_q12_(pwmx_min_(neutral->square_sum, 64 * halves), halves + 1)) / 2;
    {
        const int32_t total = pwmx_multiply_q12_(halves, neutral->mean_square + floor) + 1; /* [Q12] */
        neutral->gain = pwmx_clamp_magnitude_((int32_t)(((int64_t)demand * 4096) / total), state->mean_pulse);
    }
    neutral->demand = demand;
    neutral->achieved = 0;
    neutral->last_offset = mean_offset;
    neutral->offset_sum = 0;
    neutral->square_sum = 0;
    neutral->window_ticks = 0;
    neutral->window_angle = (neutral->window_angle >= PWMX_SIXTH_TURN_) ? (neutral->window_angle % PWMX_SIXTH_TURN_) : 0U;
}

/* Called at the start of each period. */
PWMX_INLINE_ void pwmx_control_neutral_(pwmx_period_context_t_ *context)
{
    pwmx_modulator_t *state = context->state;
    pwmx_neutral_point_t_ *neutral = &state->neutral;
    if ((neutral->window_angle >= PWMX_SIXTH_TURN_) || (neutral->window_ticks >= neutral->max_window)) {
        pwmx_end_window_(context);
    }
    neutral->window_angle += context->abs_advance;
    neutral->window_ticks += state->period;
    neutral->offset_sum += neutral->offset;
    context->flags |= neutral->is_unbalanced ? PWMX_FLAG_UNBALANCED : 0U;
}
#endif
