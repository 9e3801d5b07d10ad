/* Follows the angle by which the current lags the voltage, and chooses the table for that angle.
 * The lag is in the legs' own time, so it means the same in either direction of rotation. */
#pragma once
#include "command_filter.h"
#include "saliency.h"

#if PWMX_FOLLOWS_CURRENT_
/* A current [level*tick] below mean_pulse divided by this is about as small as its ripple. Its
 * angle would be mostly noise, and is not used. */
#define PWMX_MIN_CURRENT_DIVISOR_ 16
/* The time constant [period] of the low-pass filter on the lag. */
#define PWMX_LAG_FILTER_PERIODS_ 16
/* A change of the lag [turn Q24] up to this size is never a step. */
#define PWMX_MIN_LAG_STEP_ 932068U /* = round(2^24 * 20 / 360) */
/* Another table must be nearer by this angle [turn Q32]. */
#define PWMX_LAG_HYSTERESIS_ 47721859U /* = round(2^32 * 4 / 360) */
/* A table also suits the opposite current, except that turn-on and turn-off change places. So it
 * counts as this much [turn Q32] further away, which must be more than the hysteresis. */
#define PWMX_OPPOSITE_CURRENT_ 71582788U /* = round(2^32 * 6 / 360) */
/* atan(r) is within 0.25 degrees of r / 8 + bulge * r (1 - r) turns. The bulge is in [Q8]. */
#define PWMX_ARCTANGENT_BULGE_ 11U /* = round(2^8 * 0.273 / (2 * pi)) */

#define PWMX_LOAD_INDEX_(context) ((context)->state->lag.load)

/* Returns the angle [turn Q32] of a vector that is not zero. */
PWMX_INLINE_ uint32_t pwmx_vector_angle_(int32_t x, int32_t y)
{
    const int32_t width = pwmx_abs_(x);
    const int32_t height = pwmx_abs_(y);
    const int32_t ratio = pwmx_ratio_q12_(pwmx_min_(width, height), pwmx_max_(width, height));
    const uint32_t bulge = pwmx_to_unsigned_(ratio * (PWMX_Q12_ONE_ - ratio));
    uint32_t angle = (pwmx_to_unsigned_(ratio) << 17U) + (PWMX_ARCTANGENT_BULGE_ * bulge);
    if (height > width) {
        angle = PWMX_QUARTER_TURN_ - angle;
    }
    if (x < 0) {
        angle = PWMX_HALF_TURN_ - angle;
    }
    if (y < 0) {
        angle = 0U - angle;
    }
    return angle;
}

PWMX_INLINE_ void pwmx_init_lag_(pwmx_current_lag_t_ *lag)
{
    lag->load = PWMX_LOAD_COUNT_ / 2U;
    lag->has_direction = false;
    lag->has_angle = false;
#if PWMX_MACHINE_
    lag->has_voltage_angle = false;
#endif
}

/* Must be called after a change of `current`. */
PWMX_INLINE_ void pwmx_find_current_direction_(pwmx_modulator_t *state)
{
    const int32_t size = pwmx_max_(pwmx_abs_(state->current[0]), pwmx_abs_(state->current[1]));
    state->lag.has_direction = size > (state->mean_pulse / PWMX_MIN_CURRENT_DIVISOR_);
    if (state->lag.has_direction) {
        state->lag.set_direction = pwmx_vector_angle_(state->current[0], state->current[1]);
    }
}

/* Returns the current's direction [turn Q32] at the period's start. It needs has_direction. */
PWMX_INLINE_ uint32_t pwmx_current_direction_(const pwmx_modulator_t *state)
{
    return state->lag.set_direction + state->current_angle;
}

/* Filters the lag. While the current is too small to have a direction, the last lag stays. */
PWMX_INLINE_ void pwmx_filter_lag_(const pwmx_period_context_t_ *context)
{
    pwmx_current_lag_t_ *lag = &context->state->lag;
    if (lag->has_direction) {
        const uint32_t sample =
            context->direction * (context->phase - pwmx_current_direction_(context->state));
        uint32_t deviation;
        if (!lag->has_angle) {
            lag->has_angle = true;
            lag->angle = sample;
            lag->noise = 0U;
        }
        deviation = sample - lag->angle;
        /* A step is not filtered, so that the tables between the old and the new lag do not run. */
        if (!pwmx_detect_step_(
                &lag->noise, PWMX_Q32_TO_Q24_(pwmx_magnitude_(deviation)), PWMX_MIN_LAG_STEP_)) {
            deviation = pwmx_to_unsigned_(pwmx_to_signed_(deviation) / PWMX_LAG_FILTER_PERIODS_);
        }
        lag->angle += deviation;
    }
}

/* Returns how far [turn Q32] a load is from the angles that are known: the lag, and a machine's
 * voltage angle. */
PWMX_LOCAL_ uint32_t pwmx_load_distance_(const pwmx_period_context_t_ *context, uint32_t load)
{
    const pwmx_current_lag_t_ *lag = &context->state->lag;
    uint32_t distance = 0U;
    if (lag->has_angle) {
        const uint32_t direct = pwmx_magnitude_(lag->angle - pwmx_current_angles[load]);
        const uint32_t opposite = (PWMX_HALF_TURN_ - direct) + PWMX_OPPOSITE_CURRENT_;
        distance = (opposite < direct) ? opposite : direct;
    }
#if PWMX_MACHINE_
    if (lag->has_voltage_angle) {
        distance +=
            pwmx_voltage_angle_distance_(context->direction * lag->voltage_angle, load) / 2U;
    }
#endif
    return distance;
}

/* Chooses the nearest load, with hysteresis in favour of the present one, except at a start. */
PWMX_INLINE_ void pwmx_choose_load_(const pwmx_period_context_t_ *context)
{
    pwmx_modulator_t *state = context->state;
    uint32_t min_distance = pwmx_load_distance_(context, state->lag.load);
    uint32_t load;
    if (state->trajectories[state->active].source != PWMX_SOURCE_NONE_) {
        min_distance -= (min_distance > PWMX_LAG_HYSTERESIS_) ? PWMX_LAG_HYSTERESIS_ : min_distance;
    }
    for (load = 0U; (load < PWMX_LOAD_COUNT_) && (min_distance > 0U); load++) {
        const uint32_t distance = pwmx_load_distance_(context, load);
        if (distance < min_distance) {
            min_distance = distance;
            state->lag.load = load;
        }
    }
}
#endif
