/* Chooses the gear and branch that should run, and decides whether the change to them can wait. */
#pragma once
#include "command_filter.h"
#include "trajectory_build.h"
#include "saliency.h"
#if PWMX_FOLLOWS_CURRENT_
#include "current_angle.h"
#endif
#if PWMX_LOSS_LIMIT_
#include "gear_loss.h"
#endif

/* Six-step starts within SIX_STEP_ON [E6] of its m, and ends more than SIX_STEP_OFF below its m. */
#define PWMX_SIX_STEP_ON_ 400U
#define PWMX_SIX_STEP_OFF_ 1200U
/* Fractions [Q16] of a gear's highest speed. Above DOWNSHIFT, a shift down waits for its transition
 * point. Above FORCED_SHIFT, it is made at once. */
#define PWMX_DOWNSHIFT_FRACTION_ 65536U    /* = 2^16 */
#define PWMX_FORCED_SHIFT_FRACTION_ 68157U /* = round(2^16 * 1.04) */
/* The longest wait [turn Q24] for a transition point. */
#define PWMX_MAX_WAIT_ANGLE_ 0x2000000U /* = 2 * 2^24 */
/* While a change waits, m may move away from the running pattern's m by PWMX_MIN_M_STEP_ plus this
 * many times its noise. */
#define PWMX_M_NOISE_MARGIN_ 2U

/* Under a tight edge limit the carrier runs, if each device has this many switchings in a turn.
 * With fewer, a gear at half of the switching limit has less ripple. */
#define PWMX_MIN_CARRIER_SWITCHINGS_ 6U

/* The values of rate_limit_state. NONE and LOWER_GEAR are also the number of excluded gears. */
#define PWMX_RATE_LIMIT_NONE_ 0U
#define PWMX_RATE_LIMIT_LOWER_GEAR_ 1U
#define PWMX_RATE_LIMIT_CARRIER_ 2U
/* PWMX_RATE_LIMIT_CARRIER_ ends when every bucket holds fewer than this many edges. */
#define PWMX_RECOVERED_EDGES_ 3

/* The members mean the same as those of a trajectory. */
typedef struct {
    uint32_t source;
    uint32_t row;
    uint32_t branch;
} pwmx_pattern_choice_t_;

/* Returns whether `value` is at most a fraction [Q16] of `limit`. */
PWMX_INLINE_ bool pwmx_is_within_limit_(uint32_t value, uint32_t fraction, uint32_t limit)
{
    return ((uint64_t)value << 16U) <= ((uint64_t)limit * fraction);
}

/* Returns whether the speed is at most a fraction [Q16] of a gear's highest speed. The carrier
 * counts as the gear after the top one. The lowest gear may use the whole switching limit, because
 * no other could take its place. */
PWMX_LOCAL_ bool pwmx_is_gear_allowed_(
    const pwmx_period_context_t_ *context, uint32_t gear, uint32_t fraction)
{
    const pwmx_modulator_t *state = context->state;
    uint32_t speed = context->speed;
    uint32_t limit = (gear > 0U) ? state->gear_limit : state->switching_limit;
    if (gear < PWMX_GEAR_COUNT_) {
        speed *= pwmx_tables[gear * PWMX_LOAD_COUNT_].pulse_number;
    } else {
        limit = state->carrier_max_speed;
    }
    return pwmx_is_within_limit_(speed, fraction, limit);
}

/* Transitions add edges, and so does a phase that runs faster than `advance` says. Once a leg's
 * bucket is full, pwmx_switch_leg_ delays its edges, which causes a large ripple. To prevent that,
 * a lower gear takes over when all buckets are half full. All must be, because the legs bunch their
 * edges in turn, and only the emptiest bucket shows a lasting excess. When any bucket is within one
 * edge of full, the carrier takes over, which meets the limit for any command. */
PWMX_INLINE_ void pwmx_update_rate_limit_state_(pwmx_period_context_t_ *context)
{
    pwmx_modulator_t *state = context->state;
    const pwmx_leg_state_t_ *legs = state->legs;
    const int32_t emptiest =
        pwmx_min_(pwmx_min_(legs[0].bucket_level, legs[1].bucket_level), legs[2].bucket_level);
    const int32_t fullest =
        pwmx_max_(pwmx_max_(legs[0].bucket_level, legs[1].bucket_level), legs[2].bucket_level);
    if (fullest > (state->bucket_size - state->mean_pulse)) {
        state->rate_limit_state = PWMX_RATE_LIMIT_CARRIER_;
    } else if (state->rate_limit_state == PWMX_RATE_LIMIT_CARRIER_) {
        if (fullest < (PWMX_RECOVERED_EDGES_ * state->mean_pulse)) {
            state->rate_limit_state = PWMX_RATE_LIMIT_NONE_;
        }
    } else if (emptiest > (state->bucket_size / 2)) {
        state->rate_limit_state = PWMX_RATE_LIMIT_LOWER_GEAR_;
    } else if (emptiest < state->mean_pulse) {
        state->rate_limit_state = PWMX_RATE_LIMIT_NONE_;
    } else {
        /* Between the thresholds, the state does not change. */
    }
    context->flags |=
        (state->rate_limit_state != PWMX_RATE_LIMIT_NONE_) ? PWMX_FLAG_RATE_LIMITED : 0U;
}

/* Updates allowed_gears for the present speed, with hysteresis. */
PWMX_INLINE_ void pwmx_update_allowed_gears_(const pwmx_period_context_t_ *context)
{
    uint32_t allowed = context->state->allowed_gears;
    while (
        (allowed > 0U) && !pwmx_is_gear_allowed_(context, allowed - 1U, PWMX_DOWNSHIFT_FRACTION_)) {
        allowed--;
    }
    if (pwmx_is_gear_allowed_(context, PWMX_GEAR_COUNT_, PWMX_UPSHIFT_FRACTION_)) {
        allowed = PWMX_GEAR_COUNT_ + 1U; /* even if gear_limit excludes the top gear */
    }
    while ((allowed < PWMX_GEAR_COUNT_)
        && pwmx_is_gear_allowed_(context, allowed, PWMX_UPSHIFT_FRACTION_)) {
        allowed++;
    }
    context->state->allowed_gears = allowed;
}

/* Returns the row nearest to selection_m, or PWMX_M_COUNT if that m is outside the table by more
 * than PWMX_M_HYSTERESIS_. It searches only if m has left the interval of cached_row. */
PWMX_INLINE_ uint32_t pwmx_nearest_row_(pwmx_modulator_t *state)
{
    const uint32_t m = state->selection_m;
    uint32_t low = state->cached_row;
    const uint32_t next = low + 1U;
    uint32_t high = (next < PWMX_M_COUNT) ? next : low;
    uint32_t low_m = PWMX_ROW_M_(low);
    uint32_t high_m = PWMX_ROW_M_(high);
    uint32_t row = PWMX_M_COUNT;
    if ((m < low_m) || (m > high_m)) {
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
        state->cached_row = low;
        low_m = PWMX_ROW_M_(low);
        high_m = PWMX_ROW_M_(high);
    }
    if (((m + PWMX_M_HYSTERESIS_) >= low_m) && (m <= (high_m + PWMX_M_HYSTERESIS_))) {
        row = ((2U * m) <= (low_m + high_m)) ? low : high;
    }
    return row;
}

/* Returns what runs when no allowed gear has a row for m. In the linear range that is the carrier.
 * Above that range, it is a notch if the switching limit allows that, and otherwise six-step. */
PWMX_INLINE_ uint32_t pwmx_off_table_source_(
    const pwmx_period_context_t_ *context, bool at_six_step)
{
    uint32_t source = PWMX_SOURCE_CARRIER_;
    if (context->state->selection_m > PWMX_M_LINEAR_) {
        source = PWMX_SOURCE_SIX_STEP_;
        if (pwmx_is_within_limit_(PWMX_NOTCH_EDGES_ * context->speed,
                at_six_step ? PWMX_UPSHIFT_FRACTION_ : PWMX_DOWNSHIFT_FRACTION_,
#if PWMX_LOSS_LIMIT_
                pwmx_notch_limit_(context->state))) {
#else
                context->state->switching_limit)) {
#endif
            source = PWMX_SOURCE_NOTCH_;
        }
    }
    return source;
}

/* Returns the fraction [Q16] of its highest speed up to which the carrier replaces a gear. It comes
 * back with the hysteresis of a shift up. After a start there is no hysteresis. */
PWMX_INLINE_ uint32_t pwmx_carrier_fraction_(const pwmx_modulator_t *state)
{
    const uint32_t waiting = state->trajectories[1U - state->active].source;
    const uint32_t last_choice =
        (waiting != PWMX_SOURCE_NONE_) ? waiting : state->trajectories[state->active].source;
    uint32_t fraction = PWMX_UPSHIFT_FRACTION_;
    if ((last_choice == PWMX_SOURCE_CARRIER_) || (last_choice == PWMX_SOURCE_NONE_)) {
        fraction = PWMX_DOWNSHIFT_FRACTION_;
    }
    return fraction;
}

/* Returns whether the carrier should run in place of the gears that a tight edge limit leaves. */
PWMX_INLINE_ bool pwmx_carrier_suits_edge_limit_(const pwmx_period_context_t_ *context)
{
    const pwmx_modulator_t *state = context->state;
    return (state->selection_m <= PWMX_M_LINEAR_)
        && pwmx_is_within_limit_(context->speed * PWMX_MIN_CARRIER_SWITCHINGS_ * PWMX_TOP_LEVEL_,
            pwmx_carrier_fraction_(state), state->switching_limit);
}

#if PWMX_CARRIER_COMPETES_
/* pwmx_crossovers is in [Q7] of a gear's highest speed. */
#define PWMX_CROSSOVER_BITS_ 7U

/* Returns whether the carrier should run in place of the best gear, because it has less ripple. It
 * does so up to the crossover speed. The hysteresis also keeps small differences between rows from
 * causing changes. `highest_table` is that of the highest gear that may run. */
PWMX_INLINE_ bool pwmx_is_carrier_better_(
    const pwmx_period_context_t_ *context, uint32_t highest_table, uint32_t row)
{
    const pwmx_modulator_t *state = context->state;
    const uint32_t crossover = PWMX_CROSSOVER_AT_((highest_table * PWMX_M_COUNT) + row);
    const uint32_t fraction = pwmx_carrier_fraction_(state);
    /* The nearest row may be in the linear range when m is not. */
    return (state->selection_m <= PWMX_M_LINEAR_)
        && pwmx_is_within_limit_(context->speed * pwmx_tables[highest_table].pulse_number,
            (crossover * fraction) >> PWMX_CROSSOVER_BITS_, state->switching_limit);
}
#endif

/* Fills `choice` with what should run. `at_six_step` says whether six-step is running now. */
PWMX_INLINE_ void pwmx_choose_pattern_(
    pwmx_period_context_t_ *context, bool at_six_step, pwmx_pattern_choice_t_ *choice)
{
    pwmx_modulator_t *state = context->state;
    pwmx_update_rate_limit_state_(context);
    pwmx_update_allowed_gears_(context);
#if PWMX_FOLLOWS_CURRENT_
    pwmx_choose_load_(context);
#endif
    choice->source = PWMX_SOURCE_CARRIER_;
    choice->row = 0U;
    choice->branch = 0U;
    if ((state->allowed_gears > PWMX_GEAR_COUNT_)
        || (state->rate_limit_state == PWMX_RATE_LIMIT_CARRIER_)) {
        /* The choice is the carrier, as set above. */
    } else if ((PWMX_M_SIX_STEP_ - state->filtered_m)
        <= (at_six_step ? PWMX_SIX_STEP_OFF_ : PWMX_SIX_STEP_ON_)) {
        choice->source = PWMX_SOURCE_SIX_STEP_;
    } else {
        const uint32_t row = pwmx_nearest_row_(state);
#if PWMX_LOSS_LIMIT_
        const uint32_t barred_gears = pwmx_bar_gears_(context, row);
#else
        const uint32_t barred_gears = state->rate_limit_state; /* none, or the highest allowed */
#endif
        bool is_on_table = false;
        if ((row < PWMX_M_COUNT) && (state->allowed_gears > barred_gears)) {
            const uint32_t load = PWMX_LOAD_INDEX_(context);
            const uint32_t highest_table =
                (((state->allowed_gears - barred_gears) - 1U) * PWMX_LOAD_COUNT_) + load;
            /* This is PWMX_GEAR_COUNT_ if no gear up to the highest has solved this row. */
            const uint32_t gear = PWMX_BEST_GEAR_AT_((highest_table * PWMX_M_COUNT) + row);
            is_on_table = gear < PWMX_GEAR_COUNT_;
            choice->source = (gear * PWMX_LOAD_COUNT_) + load;
#if PWMX_CARRIER_COMPETES_
            if (pwmx_is_carrier_better_(context, highest_table, row)) {
                choice->source = PWMX_SOURCE_CARRIER_;
            }
#endif
            if (state->is_edge_limit_tight) {
                /* The crossovers assume no edge limit, so they do not decide here. There is no flag
                 * if the carrier would run without the limit too, and the limit excludes no
                 * gear. */
                const bool suits = pwmx_carrier_suits_edge_limit_(context);
                if (!suits || (choice->source != PWMX_SOURCE_CARRIER_)
                    || (state->allowed_gears < PWMX_GEAR_COUNT_)) {
                    context->flags |= PWMX_FLAG_EDGE_LIMITED;
                }
                choice->source = suits ? PWMX_SOURCE_CARRIER_ : ((gear * PWMX_LOAD_COUNT_) + load);
            }
        }
        if (choice->source < PWMX_TABLE_COUNT) {
            choice->row = row;
            choice->branch = PWMX_ROW_AT_(pwmx_tables[choice->source].first_row + row).branch;
        } else if (is_on_table) {
            /* The carrier has less ripple than the gear. */
        } else {
            choice->source = pwmx_off_table_source_(context, at_six_step);
            context->flags |= PWMX_FLAG_OFF_TABLE;
        }
    }
}

/* Returns whether a change away from the running trajectory must be made without waiting. */
PWMX_INLINE_ bool pwmx_must_change_now_(
    const pwmx_period_context_t_ *context, const pwmx_flux_trajectory_t_ *trajectory)
{
    const pwmx_modulator_t *state = context->state;
    const uint32_t max_m_error = PWMX_MIN_M_STEP_ + (PWMX_M_NOISE_MARGIN_ * state->m_noise);
    bool is_urgent = (state->rate_limit_state == PWMX_RATE_LIMIT_CARRIER_)
        || (state->wait_angle >= PWMX_MAX_WAIT_ANGLE_);
    if (trajectory->source == PWMX_SOURCE_CARRIER_) {
        is_urgent = is_urgent || (state->filtered_m > (PWMX_M_LINEAR_ + max_m_error));
    } else {
        /* The speed is too high for the gear, or too low for pwmx_compute_leg_angles_, or m is too
         * far from the pattern's. */
        is_urgent = is_urgent
            || !pwmx_is_within_limit_(context->speed * trajectory->pulse_number,
                PWMX_FORCED_SHIFT_FRACTION_, state->switching_limit)
            || ((2U * context->speed) <= state->carrier_max_speed)
            || (pwmx_abs_diff_(state->filtered_m, trajectory->m) > max_m_error);
    }
    return is_urgent;
}
