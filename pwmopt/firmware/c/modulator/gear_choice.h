/* Which gear and branch should run, and whether the one that does can wait. */
#pragma once
#include "command_filter.h"
#include "trajectory_build.h"
#include "saliency.h"

/* Six-step takes over this near to its m, and hands back at the second value. */
#define PWMX_SIX_STEP_ON_ 400U
#define PWMX_SIX_STEP_OFF_ 1200U
/* Shares of a speed limit, in 2^-16. A gear must be left at once when it is 4 % over its own. */
#define PWMX_DOWNSHIFT_FRACTION_ 65536U
#define PWMX_FORCED_SHIFT_FRACTION_ 68157U
#define PWMX_RATE_LIMIT_NONE_ 0U
#define PWMX_RATE_LIMIT_LOWER_GEAR_ 1U
#define PWMX_RATE_LIMIT_CARRIER_ 2U
/* The longest wait for a moment: two turns. */
#define PWMX_MAX_WAIT_ANGLE_ 0x2000000U

typedef struct {
    uint32_t source;
    uint32_t row;
    uint32_t branch;
} pwmx_pattern_choice_t_;

PWMX_INLINE_ bool pwmx_is_within_limit_(uint32_t value, uint32_t share, uint32_t limit)
{
    return ((uint64_t)value << 16U) <= ((uint64_t)limit * share);
}

/* Whether a gear is within a share of its limit. The one after the top gear is the carrier. */
PWMX_LOCAL_ bool pwmx_is_gear_allowed_(
    const pwmx_period_context_t_ *step, uint32_t gear, uint32_t share)
{
    return (gear < PWMX_GEAR_COUNT_)
        ? pwmx_is_within_limit_(step->speed * pwmx_tables[gear * PWMX_LOAD_COUNT_].pulse_number,
            share, step->state->switching_speed)
        : pwmx_is_within_limit_(step->speed, share, step->state->carrier_speed);
}

/* Changes add edges, and so does a phase that runs faster than `advance` says. Once the burst is
 * spent, legs.h must hold edges back, at a high cost in ripple. So a lower gear takes over before
 * that, and at the last the carrier, which keeps the limit whatever the command. The legs bunch
 * their edges in turn, so it is the one that has spent least that shows a lasting excess. */
PWMX_INLINE_ void pwmx_update_rate_limit_state_(pwmx_period_context_t_ *step)
{
    pwmx_modulator_t *state = step->state;
    const pwmx_leg_state_t_ *legs = state->legs;
    const int32_t least = pwmx_min_(pwmx_min_(legs[0].due, legs[1].due), legs[2].due);
    const int32_t most = pwmx_max_(pwmx_max_(legs[0].due, legs[1].due), legs[2].due);
    if (most > (state->burst - state->mean_pulse)) {
        state->strain = PWMX_RATE_LIMIT_CARRIER_;
    } else if (state->strain == PWMX_RATE_LIMIT_CARRIER_) {
        if (most < (3 * state->mean_pulse)) {
            state->strain = PWMX_RATE_LIMIT_NONE_;
        }
    } else if (least > (state->burst / 2)) {
        state->strain = PWMX_RATE_LIMIT_LOWER_GEAR_;
    } else if (least < state->mean_pulse) {
        state->strain = PWMX_RATE_LIMIT_NONE_;
    } else {
        /* as it was */
    }
    step->flags |= (state->strain != PWMX_RATE_LIMIT_NONE_) ? PWMX_FLAG_RATE_LIMITED : 0U;
}

PWMX_INLINE_ void pwmx_update_allowed_gears_(const pwmx_period_context_t_ *step)
{
    uint32_t allowed = step->state->allowed;
    while ((allowed > 0U) && !pwmx_is_gear_allowed_(step, allowed - 1U, PWMX_DOWNSHIFT_FRACTION_)) {
        allowed--;
    }
    while ((allowed <= PWMX_GEAR_COUNT_)
        && pwmx_is_gear_allowed_(step, allowed, PWMX_UPSHIFT_FRACTION_)) {
        allowed++;
    }
    step->state->allowed = allowed;
}

/* The row nearest to the chosen m, or PWMX_M_COUNT if that is outside the table. */
PWMX_INLINE_ uint32_t pwmx_nearest_row_(pwmx_modulator_t *state)
{
    const uint32_t m = state->chosen_m;
    uint32_t low = state->low_row;
    const uint32_t next = low + 1U;
    uint32_t high = (next < PWMX_M_COUNT) ? next : low;
    uint32_t below = PWMX_ROW_M_(low);
    uint32_t above = PWMX_ROW_M_(high);
    uint32_t row = PWMX_M_COUNT;
    if ((m < below) || (m > above)) {
        low = 0U;
        high = PWMX_M_COUNT - 1U;
        while ((high - low) > 1U) {
            const uint32_t middle = (low + high) / 2U;
            if (PWMX_ROW_M_(middle) <= m) {
                low = middle;
            } else {
                high = middle;
            }
        }
        state->low_row = low;
        below = PWMX_ROW_M_(low);
        above = PWMX_ROW_M_(high);
    }
    if (((m + PWMX_M_HYSTERESIS_) >= below) && (m <= (above + PWMX_M_HYSTERESIS_))) {
        row = ((2U * m) <= (below + above)) ? low : high;
    }
    return row;
}

/* With no row to run: the carrier while it can give m, and above that a notch, if it may. */
PWMX_INLINE_ uint32_t pwmx_off_table_source_(const pwmx_period_context_t_ *step, bool at_six_step)
{
    uint32_t source = PWMX_SOURCE_CARRIER_;
    if (step->state->chosen_m > PWMX_M_LINEAR_) {
        source = PWMX_SOURCE_SIX_STEP_;
        if (pwmx_is_within_limit_(PWMX_NOTCH_EDGES_ * step->speed,
                at_six_step ? PWMX_UPSHIFT_FRACTION_ : PWMX_DOWNSHIFT_FRACTION_,
                step->state->switching_speed)) {
            source = PWMX_SOURCE_NOTCH_;
        }
    }
    return source;
}

PWMX_INLINE_ void pwmx_choose_pattern_(
    pwmx_period_context_t_ *step, bool at_six_step, pwmx_pattern_choice_t_ *choice)
{
    pwmx_modulator_t *state = step->state;
    pwmx_update_rate_limit_state_(step);
    pwmx_update_allowed_gears_(step);
    choice->source = PWMX_SOURCE_CARRIER_;
    choice->row = 0U;
    choice->branch = 0U;
    if ((state->allowed > PWMX_GEAR_COUNT_) || (state->strain == PWMX_RATE_LIMIT_CARRIER_)) {
        /* the carrier it is */
    } else if ((PWMX_M_SIX_STEP_ - state->smooth_m)
        <= (at_six_step ? PWMX_SIX_STEP_OFF_ : PWMX_SIX_STEP_ON_)) {
        choice->source = PWMX_SOURCE_SIX_STEP_;
    } else {
        const uint32_t row = pwmx_nearest_row_(state);
        const uint32_t spared = state->strain; /* of the allowed gears: none, or the highest */
        if ((row < PWMX_M_COUNT) && (state->allowed > spared)) {
            const uint32_t load = PWMX_LOAD_INDEX_(step);
            const uint32_t highest = (((state->allowed - spared) - 1U) * PWMX_LOAD_COUNT_) + load;
            const uint32_t gear = PWMX_BEST_GEAR_AT_((highest * PWMX_M_COUNT) + row);
            choice->source = (gear * PWMX_LOAD_COUNT_) + load;
        }
        if (choice->source < PWMX_TABLE_COUNT) {
            choice->row = row;
            choice->branch = PWMX_ROW_AT_(pwmx_tables[choice->source].first_row + row).branch;
        } else {
            choice->source = pwmx_off_table_source_(step, at_six_step);
            step->flags |= PWMX_FLAG_OFF_TABLE;
        }
    }
}

/* Whether the running track must be left at once. */
PWMX_INLINE_ bool pwmx_must_change_now_(
    const pwmx_period_context_t_ *step, const pwmx_flux_trajectory_t_ *track)
{
    const pwmx_modulator_t *state = step->state;
    const uint32_t reach = PWMX_MIN_M_STEP_ + (2U * state->m_noise);
    bool must =
        (state->strain == PWMX_RATE_LIMIT_CARRIER_) || (state->waited >= PWMX_MAX_WAIT_ANGLE_);
    if (track->source == PWMX_SOURCE_CARRIER_) {
        must = must || (state->smooth_m > (PWMX_M_LINEAR_ + reach));
    } else {
        must = must
            || !pwmx_is_within_limit_(
                step->speed * track->count, PWMX_FORCED_SHIFT_FRACTION_, state->switching_speed)
            || ((2U * step->speed) <= state->carrier_speed)
            || (pwmx_abs_diff_(state->smooth_m, track->m) > reach);
    }
    return must;
}
