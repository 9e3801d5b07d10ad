/* Decides how much charge the edges should draw from the neutral point, once in each window. A
 * window is a sixth of a turn. The neutral point's own ripple changes its sign from one window to
 * the next, so the mean of two windows has none of it.
 *
 * With a measured offset and a known current, this is a proportional controller of that offset.
 * Otherwise it keeps the integrals of neutral_charge.h near zero. In both cases the result is a
 * gain, and weights for the three parts of the current. balancing.h does the rest. */
#pragma once
#include "../common/divide.h"
#include "flux_trajectory.h"
#include "neutral_charge.h"

#if PWMX_LEVELS > 2U
/* An offset of 1 % of V0 asks for a mean current of 2 % of the load's peak current. The loop's
 * bandwidth is then I / (C * V0), which is 25 rad/s for 500 A, 2 x 4 mF and 5 kV. OFFSET_GAIN [Q32]
 * gives that fraction in [Q30]. The demand saturates at an offset of MAX_OFFSET_ERROR [V0 Q16]. */
#define PWMX_OFFSET_GAIN_ 32768     /* = 2 * 2^(30 - 16) */
#define PWMX_MAX_OFFSET_ERROR_ 6554 /* = round(2^16 / 10) */
/* The windows of that loop last 1/128 s at most, because they delay it. A pattern's windows cannot
 * be cut, so there the demand is that of 1/128 s. Other windows last 1/16 s at most. */
#define PWMX_SHORT_WINDOW_HZ_ 128U
#define PWMX_LONG_WINDOWS_PER_SHORT_ 8
/* This limit [tick] on a short window keeps the sums of times within 32 bits. */
#define PWMX_MAX_SHORT_WINDOW_ 0x400000 /* = 2^22 */
/* Without a measured offset, a small charge is not corrected. The limit is the charge that the peak
 * current carries in 1/32 of a turn at the top speed. It moves the neutral point by 0.65 % of V0
 * for 500 A, 60 Hz, 2 x 4 mF and 5 kV. */
#define PWMX_DEAD_BAND_DIVISOR_ 32U
/* A window corrects a quarter of a known charge. It is measured a window late, so more would
 * overshoot. */
#define PWMX_CORRECTION_WINDOWS_ 4
/* The measured offset is the true one, so its loop forgets a calculated charge in this many
 * windows. */
#define PWMX_MEMORY_WINDOWS_ 8
/* A pattern's edge is shifted by at most mean_pulse divided by one of these. The shift is large
 * with a measured offset. Without one it is small, so that it does not spoil the ripple. */
#define PWMX_MEASURED_SHIFT_DIVISOR_ 16
#define PWMX_SENSORLESS_SHIFT_DIVISOR_ 128
/* These [Q12] are added to the mean square of the sensitivities, so that the gain stays low where
 * edges have little effect. Without a sensor the weights can turn quickly, so the gain must be
 * lower. */
#define PWMX_MEASURED_FLOOR_ 128    /* = 2^12 / 32 */
#define PWMX_SENSORLESS_FLOOR_ 2048 /* = 2^12 / 2 */
/* The maximum length of a window in mean pulses, and the limit [Q12] on mean_square. */
#define PWMX_MAX_WINDOW_PULSES_ 4096
#define PWMX_MAX_MEAN_SQUARE_ 262144 /* = 64 * 2^12 */
/* PWMX_FLAG_UNBALANCED needs an offset [V0 Q16] above this, which has not fallen by 1/16 from one
 * interval of 16 short windows to the next. */
#define PWMX_UNBALANCED_OFFSET_ 655 /* = round(2^16 / 100) */
#define PWMX_RECOVERY_DIVISOR_ 16
#define PWMX_SHORT_WINDOWS_PER_CHECK_ 16

/* Returns whether both the offset and the current are known. */
PWMX_INLINE_ bool pwmx_is_measured_(const pwmx_modulator_t *state)
{
    return state->neutral.has_offset && state->has_current;
}

/* Sets what depends on the clock, the period and the config's limit, and forgets the offset. */
PWMX_INLINE_ void pwmx_init_neutral_(pwmx_modulator_t *state)
{
    pwmx_neutral_point_t_ *neutral = &state->neutral;
    neutral->has_offset = false;
    neutral->offset = 0;
    if (state->mode != PWMX_MODE_INIT_FAILED_) {
        const uint64_t clock_millihertz = (uint64_t)state->clock_hz * PWMX_MILLIHERTZ_PER_HZ_;
        const uint32_t dead_band =
            pwmx_divide_u64_(clock_millihertz / PWMX_DEAD_BAND_DIVISOR_, PWMX_MAX_MILLIHERTZ_);
        neutral->dead_band = pwmx_max_(pwmx_to_signed_(dead_band), state->period);
        neutral->reference_flux = state->mean_pulse / 2;
        neutral->short_window = pwmx_min_(
            pwmx_to_signed_(state->clock_hz / PWMX_SHORT_WINDOW_HZ_) + 1, PWMX_MAX_SHORT_WINDOW_);
    }
}

/* Resets the balancing, but keeps the measured offset. */
PWMX_LOCAL_ void pwmx_reset_neutral_(pwmx_neutral_point_t_ *neutral)
{
    uint32_t i;
    for (i = 0U; i < 3U; i++) {
        neutral->charges[i] = 0;
        neutral->last_charges[i] = 0;
    }
    neutral->shifted_leg = PWMX_NO_LEG_;
    neutral->last_edge_tick = 0;
    neutral->window_angle = 0U;
    neutral->window_ticks = 0;
    neutral->offset_sum = 0;
    neutral->last_offset = 0;
    neutral->excess_charge = 0;
    neutral->in_phase_error = 0;
    neutral->square_sum = 0;
    neutral->mean_square = 0;
    neutral->gain = 0;
    neutral->check_ticks = 0;
    neutral->least_offset = INT32_MAX;
    neutral->last_least_offset = 0;
    neutral->is_acting = false;
    neutral->is_end_overdue = false;
    neutral->is_unbalanced = false;
}

/* Sets the weights [Q12] in proportion to `parts`, and returns the magnitude of the largest. */
PWMX_LOCAL_ int32_t pwmx_set_weights_(pwmx_neutral_point_t_ *neutral, const int32_t parts[3])
{
    const int32_t largest = pwmx_max_(
        pwmx_max_(pwmx_abs_(parts[0]), pwmx_abs_(parts[1])), pwmx_max_(pwmx_abs_(parts[2]), 1));
    uint32_t i;
    for (i = 0U; i < 3U; i++) {
        neutral->weights[i] = pwmx_ratio_q12_(parts[i], largest);
    }
    return largest;
}

/* Returns the charge [tick] to draw in the next window, for a measured `offset` [V0 Q16]. `charges`
 * [tick] is what the edges have drawn since the last call. */
PWMX_INLINE_ int32_t pwmx_measured_demand_(
    const pwmx_period_context_t_ *context, const int32_t charges[3], int32_t offset)
{
    pwmx_modulator_t *state = context->state;
    pwmx_neutral_point_t_ *neutral = &state->neutral;
    const uint32_t angle = state->current_angle - context->phase;
    const int32_t demand =
        pwmx_mulhi_s32_(4 * pwmx_min_(neutral->window_ticks, neutral->short_window),
            PWMX_OFFSET_GAIN_ * pwmx_clamp_magnitude_(offset, PWMX_MAX_OFFSET_ERROR_));
    int32_t currents[3]; /* [level*tick] */
    int32_t excess = neutral->excess_charge - (neutral->excess_charge / PWMX_MEMORY_WINDOWS_);
    uint32_t i;
    currents[0] = pwmx_project_(state->current, angle);
    currents[1] = pwmx_project_(state->current, angle - PWMX_QUARTER_TURN_);
    currents[2] = neutral->reference_flux;
    (void)pwmx_set_weights_(neutral, currents);
    /* What the edges draw beyond the demand is corrected before it shows in the offset. */
    for (i = 0U; i < 3U; i++) {
        excess += pwmx_multiply_q12_(charges[i], neutral->weights[i]);
        neutral->charges[i] -= charges[i];
        neutral->last_charges[i] -= charges[i];
    }
    neutral->excess_charge = pwmx_clamp_magnitude_(excess - demand, 2 * neutral->dead_band);
    neutral->in_phase_error =
        pwmx_clamp_magnitude_(-offset, 1) * pwmx_clamp_magnitude_(currents[0], 1);
    neutral->is_acting = true;
    neutral->max_shift = state->mean_pulse / PWMX_MEASURED_SHIFT_DIVISOR_;
    return demand - (neutral->excess_charge / PWMX_CORRECTION_WINDOWS_);
}

/* Returns the charge [tick] to draw in the next window, to bring `charges` [tick] back. Within the
 * dead band it is 0, so that a pattern is played as it is stored. */
PWMX_INLINE_ int32_t pwmx_sensorless_demand_(pwmx_modulator_t *state, const int32_t charges[3])
{
    pwmx_neutral_point_t_ *neutral = &state->neutral;
    const int32_t largest = pwmx_set_weights_(neutral, charges);
    neutral->in_phase_error = charges[0];
    neutral->is_acting = largest > (neutral->dead_band / (neutral->is_acting ? 2 : 1));
    neutral->max_shift = state->mean_pulse / PWMX_SENSORLESS_SHIFT_DIVISOR_;
    return -(largest / PWMX_CORRECTION_WINDOWS_);
}

/* Sets the gain at which the shifts of a window like the last ones draw `demand` [tick]. */
PWMX_INLINE_ void pwmx_set_shift_gain_(pwmx_modulator_t *state, int32_t demand, int32_t floor)
{
    pwmx_neutral_point_t_ *neutral = &state->neutral;
    const int32_t pulses =
        pwmx_min_((neutral->window_ticks / state->mean_pulse) + 1, PWMX_MAX_WINDOW_PULSES_);
    neutral->mean_square =
        (neutral->mean_square + pwmx_min_(neutral->square_sum / pulses, PWMX_MAX_MEAN_SQUARE_)) / 2;
    neutral->square_sum = 0;
    neutral->gain = pwmx_clamp_magnitude_(
        pwmx_ratio_q12_(demand, pulses * (neutral->mean_square + floor)), state->mean_pulse);
}

/* Updates is_unbalanced from a window's `offset` [V0 Q16]. It looks at the result, so it also finds
 * causes that the modulator cannot know, such as a large leak or a sensor with the wrong sign. */
PWMX_INLINE_ void pwmx_check_recovery_(pwmx_neutral_point_t_ *neutral, int32_t offset)
{
    neutral->least_offset = pwmx_min_(neutral->least_offset, pwmx_abs_(offset));
    neutral->check_ticks += neutral->window_ticks;
    if (neutral->check_ticks >= (PWMX_SHORT_WINDOWS_PER_CHECK_ * neutral->short_window)) {
        const int32_t last = neutral->last_least_offset;
        neutral->is_unbalanced = (pwmx_min_(last, neutral->least_offset) > PWMX_UNBALANCED_OFFSET_)
            && (neutral->least_offset > (last - (last / PWMX_RECOVERY_DIVISOR_)));
        neutral->last_least_offset = neutral->least_offset;
        neutral->least_offset = INT32_MAX;
        neutral->check_ticks = 0;
    }
}

/* Ends a window at the period's end, and sets the weights and the gain for the next one. */
PWMX_LOCAL_ void pwmx_end_window_(const pwmx_period_context_t_ *context)
{
    pwmx_modulator_t *state = context->state;
    const bool is_measured = pwmx_is_measured_(state);
    pwmx_neutral_point_t_ *neutral = &state->neutral;
    const int32_t window_offset = neutral->offset_sum / (neutral->window_ticks / state->period);
    const int32_t offset = (window_offset + neutral->last_offset) / 2; /* [V0 Q16] */
    int32_t charges[3]; /* [tick] now, and then the mean of now and the last window's end */
    uint32_t i;
    if (neutral->last_edge_tick < -neutral->window_ticks) {
        /* This bounds last_edge_tick while no leg switches. */
        pwmx_integrate_charge_(context, state->period);
    }
    for (i = 0U; i < 3U; i++) {
        neutral->charges[i] = pwmx_clamp_magnitude_(neutral->charges[i], PWMX_MAX_CHARGE_);
        charges[i] = neutral->charges[i];
    }
    /* The integrals themselves advance only at edges. So their errors cancel over a turn. */
    pwmx_add_charges_(context, state->period, charges);
    for (i = 0U; i < 3U; i++) {
        const int32_t now = charges[i];
        charges[i] = (now + neutral->last_charges[i]) / 2;
        neutral->last_charges[i] = now;
    }
    pwmx_set_shift_gain_(state,
        is_measured ? pwmx_measured_demand_(context, charges, offset)
                    : pwmx_sensorless_demand_(state, charges),
        is_measured ? PWMX_MEASURED_FLOOR_ : PWMX_SENSORLESS_FLOOR_);
    pwmx_check_recovery_(neutral, offset);
    neutral->last_offset = window_offset;
    neutral->shifted_leg = neutral->is_acting ? neutral->shifted_leg : PWMX_NO_LEG_;
    neutral->offset_sum = 0;
    neutral->window_ticks = 0;
    neutral->window_angle = (neutral->window_angle >= PWMX_SIXTH_TURN_)
        ? (neutral->window_angle % PWMX_SIXTH_TURN_)
        : 0U;
}

/* Adds this period to the window, and returns whether the window should end with it. */
PWMX_INLINE_ bool pwmx_extend_window_(const pwmx_period_context_t_ *context)
{
    pwmx_modulator_t *state = context->state;
    pwmx_neutral_point_t_ *neutral = &state->neutral;
    bool is_due;
    neutral->window_angle += context->abs_advance;
    neutral->window_ticks += state->period;
    neutral->offset_sum += neutral->offset;
    is_due = neutral->window_angle >= PWMX_SIXTH_TURN_;
    if (neutral->window_ticks >= neutral->short_window) {
        is_due = is_due
            || (neutral->window_ticks >= (PWMX_LONG_WINDOWS_PER_SHORT_ * neutral->short_window))
            || (pwmx_is_measured_(state)
                && (state->trajectories[state->active].source == PWMX_SOURCE_CARRIER_));
    }
    return is_due;
}

/* Ends a period that has been planned, and also the window if that is due. A period with a step or
 * a change of pattern has no time for that, so the window then lasts for one more period. */
PWMX_INLINE_ void pwmx_end_neutral_period_(pwmx_period_context_t_ *context, bool is_window_due)
{
    pwmx_neutral_point_t_ *neutral = &context->state->neutral;
    const bool is_postponed = is_window_due && !neutral->is_end_overdue
        && (context->has_stepped || ((context->flags & PWMX_FLAG_CHANGED) != 0U));
    if (is_window_due && !is_postponed) {
        pwmx_end_window_(context);
    }
    neutral->is_end_overdue = is_postponed;
    neutral->last_edge_tick -= context->state->period;
    context->flags |= neutral->is_unbalanced ? PWMX_FLAG_UNBALANCED : 0U;
}
#endif
