/* Applies the limit on the switching loss to the gears and the notch. A row meets that limit at its
 * gear's top speed, for the current angle of its table. At another angle its loss can be higher, so
 * the row may then run only up to a lower speed. */
#pragma once
#include "loss_meter.h"

#if PWMX_LOSS_LIMIT_
/* The highest value in pwmx_row_losses also stands for any higher loss. */
#define PWMX_MAX_LOSS_PERCENT_ 255U
/* Losses [percent Q8]. FULL_LOSS is the limit. A gear may start up to LOSS_TO_ENTER, and keep
 * running up to LOSS_TO_STAY. Without these margins, a gear would never reach its top speed. */
#define PWMX_FULL_LOSS_ 25600U     /* = 2^8 * 100 */
#define PWMX_LOSS_TO_ENTER_ 25728U /* = 2^8 * 100.5 */
#define PWMX_LOSS_TO_STAY_ 26048U  /* = 2^8 * 101.75 */
/* The notch's edges are within 25 degrees of the voltage's zero crossings. That adds at most this
 * [Q30] to the current at a crossing. */
#define PWMX_NOTCH_WIDTH_ 472446403 /* = round(2^30 * 0.44) */

#if defined(__AVR__) && PWMX_PROGMEM
#define PWMX_ROW_LOSS_AT_(index) \
    (__extension__({ \
        uint_least8_t item_; \
        PWMX_READ_FLASH_(pwmx_row_losses, (index)); \
        item_; \
    }))
#else
#define PWMX_ROW_LOSS_AT_(index) (pwmx_row_losses[(index)])
#endif

/* Returns where the lag lies in pwmx_loss_angles, as an index [Q8]. */
PWMX_INLINE_ uint32_t pwmx_loss_position_(const pwmx_current_lag_t_ *lag)
{
    const uint32_t angle = lag->angle - pwmx_current_angles[lag->load];
    uint32_t low = 0U;
    uint32_t high = PWMX_LOSS_ANGLE_COUNT_;
    uint32_t span;
    while ((high - low) > 1U) {
        const uint32_t middle = (low + high) / 2U;
        if (pwmx_loss_angles[middle] <= angle) {
            low = middle;
        } else {
            high = middle;
        }
    }
    span = ((high < PWMX_LOSS_ANGLE_COUNT_) ? pwmx_loss_angles[high] : 0U) - pwmx_loss_angles[low];
    return (low << 8U) + ((angle - pwmx_loss_angles[low]) / ((span >> 8U) + 1U));
}

/* Returns whether a gear's row meets the limit at the present speed, with hysteresis. `position` is
 * that of the lag. */
PWMX_INLINE_ bool pwmx_gear_keeps_loss_(
    const pwmx_period_context_t_ *context, uint32_t gear, uint32_t row, uint32_t position)
{
    const pwmx_modulator_t *state = context->state;
    const uint32_t table = (gear * PWMX_LOAD_COUNT_) + state->lag.load;
    const uint32_t first = ((table * PWMX_M_COUNT) + row) * PWMX_LOSS_ANGLE_COUNT_;
    const uint32_t next = (position >> 8U) + 1U;
    const uint32_t before = PWMX_ROW_LOSS_AT_(first + (position >> 8U));
    const uint32_t after = PWMX_ROW_LOSS_AT_(first + ((next < PWMX_LOSS_ANGLE_COUNT_) ? next : 0U));
    const uint32_t share = position & 0xFFU;
    const uint32_t loss = (before * (256U - share)) + (after * share); /* [percent Q8] */
    const uint32_t waiting = state->trajectories[1U - state->active].source;
    const uint32_t last_choice =
        (waiting != PWMX_SOURCE_NONE_) ? waiting : state->trajectories[state->active].source;
    const bool stays = (last_choice / PWMX_LOAD_COUNT_) == gear;
    bool keeps = loss <= (stays ? PWMX_LOSS_TO_STAY_ : PWMX_LOSS_TO_ENTER_);
    if (!keeps && (before < PWMX_MAX_LOSS_PERCENT_) && (after < PWMX_MAX_LOSS_PERCENT_)) {
        /* The gear's top speed is set by max_speed or by the switching limit, whichever is
         * lower. */
        const uint32_t hysteresis = stays ? 65536U : PWMX_UPSHIFT_FRACTION_; /* [Q16] */
        const uint32_t fraction = (PWMX_FULL_LOSS_ * hysteresis) / loss;     /* [Q16] */
        const uint64_t speed = (uint64_t)context->speed << 16U;
        keeps = (speed <= ((uint64_t)fraction * state->max_speed))
            && ((speed * pwmx_tables[table].pulse_number)
                <= ((uint64_t)fraction * state->full_limit.max_pulse_speed));
    }
    return keeps;
}

/* Returns how many of the allowed gears are excluded, from the highest down. The rate limit may
 * exclude one. More are excluded until the best remaining gear meets the loss limit. If the lag is
 * unknown, the current is assumed to have the angle of the table. */
PWMX_INLINE_ uint32_t pwmx_bar_gears_(pwmx_period_context_t_ *context, uint32_t row)
{
    const pwmx_modulator_t *state = context->state;
    uint32_t barred = state->rate_limit_state;
    if (state->lag.has_angle && (barred < state->allowed_gears) && (row < PWMX_M_COUNT)) {
        const uint32_t position = pwmx_loss_position_(&state->lag);
        while (barred < state->allowed_gears) {
            const uint32_t highest_table =
                (((state->allowed_gears - barred) - 1U) * PWMX_LOAD_COUNT_) + state->lag.load;
            const uint32_t best = PWMX_BEST_GEAR_AT_((highest_table * PWMX_M_COUNT) + row);
            if ((best >= PWMX_GEAR_COUNT_) || pwmx_gear_keeps_loss_(context, best, row, position)) {
                break;
            }
            barred = state->allowed_gears - best;
            context->flags |= PWMX_FLAG_LOSS_LIMITED;
        }
    }
    return barred;
}

/* Returns the limit [turn/period Q24] on N times the speed for the notch. It meets the loss limit
 * even if each edge is at the highest current that the lag allows. */
PWMX_INLINE_ uint32_t pwmx_notch_limit_(const pwmx_modulator_t *state)
{
    int32_t current = PWMX_Q30_ONE_;
    int32_t energy = 0;
    uint32_t limit = state->switching_limit;
    uint32_t inner;
    if (state->lag.has_angle) {
        current =
            pwmx_min_(pwmx_abs_(pwmx_coarse_sine_(state->lag.angle)) + PWMX_NOTCH_WIDTH_, current);
    }
    for (inner = 0U; inner < PWMX_TOP_LEVEL_; inner++) {
        energy = pwmx_max_(energy, pwmx_edge_energy_(current, inner != 0U));
        energy = pwmx_max_(energy, pwmx_edge_energy_(-current, inner != 0U));
    }
    if ((3 * energy) > PWMX_Q12_ONE_) {
        const uint32_t share = (UINT32_MAX / pwmx_to_unsigned_(3 * energy)) << 12U; /* [Q32] */
        const uint32_t for_loss = pwmx_mulhi_u32_(state->full_limit.max_pulse_speed, share);
        limit = (for_loss < limit) ? for_loss : limit;
    }
    return limit;
}
#endif
