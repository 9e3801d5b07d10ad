/* Which gear and branch should run, and whether the one that does can wait. */
#pragma once
#include "track.h"

/* m is smoothed over about this many periods, so that noise changes no pattern. */
#define PWMX_SMOOTHING_ 8U
/* The choice then follows it with this much play, which is the hysteresis at a jump. */
#define PWMX_M_PLAY_ 3000U
/* A larger change of m is a step, which neither waits for. */
#define PWMX_M_STEP_ 30000U
/* Six-step takes over this near to its m, and hands back at the second value. */
#define PWMX_SIX_STEP_ON_ 400U
#define PWMX_SIX_STEP_OFF_ 1200U
/* Shares of a speed limit, in 2^-16. A gear must be left at once when it is 4 % over its own. */
#define PWMX_AT_LIMIT_ 65536U
#define PWMX_PAST_LIMIT_ 68157U
/* The longest wait for a moment: two turns. */
#define PWMX_LONGEST_WAIT_ 0x2000000U

typedef struct {
    uint32_t source;
    uint32_t row;
    uint32_t branch;
} pwmx_choice_t_;

PWMX_INLINE_ bool pwmx_is_under_(uint32_t value, uint32_t share, uint32_t limit)
{
    return ((uint64_t)value << 16U) <= ((uint64_t)limit * share);
}

/* Whether a gear is within a share of its limit. The one after the top gear is the carrier. */
PWMX_LOCAL_ bool pwmx_may_run_(const pwmx_step_t_ *step, uint32_t gear, uint32_t share)
{
    return (gear < PWMX_TABLE_COUNT)
        ? pwmx_is_under_(
            step->speed * pwmx_tables[gear].pulse_number, share, step->state->switching_speed)
        : pwmx_is_under_(step->speed, share, step->state->carrier_speed);
}

PWMX_INLINE_ void pwmx_follow_speed_(const pwmx_step_t_ *step)
{
    uint32_t allowed = step->state->allowed;
    while ((allowed > 0U) && !pwmx_may_run_(step, allowed - 1U, PWMX_AT_LIMIT_)) {
        allowed--;
    }
    while ((allowed <= PWMX_TABLE_COUNT) && pwmx_may_run_(step, allowed, PWMX_SHIFT_UP_)) {
        allowed++;
    }
    step->state->allowed = allowed;
}

PWMX_INLINE_ void pwmx_follow_m_(pwmx_modulator_t *state, uint32_t m)
{
    if (pwmx_distance_(m, state->smooth_m) > PWMX_M_STEP_) {
        state->smooth_m = m;
        state->chosen_m = m;
    } else {
        /* Rounded up, so that it gets there. */
        const uint32_t move =
            (pwmx_distance_(m, state->smooth_m) + (PWMX_SMOOTHING_ - 1U)) / PWMX_SMOOTHING_;
        const uint32_t smooth =
            (m > state->smooth_m) ? (state->smooth_m + move) : (state->smooth_m - move);
        if (state->chosen_m > (smooth + PWMX_M_PLAY_)) {
            state->chosen_m = smooth + PWMX_M_PLAY_;
        }
        if ((state->chosen_m + PWMX_M_PLAY_) < smooth) {
            state->chosen_m = smooth - PWMX_M_PLAY_;
        }
        state->smooth_m = smooth;
    }
}

/* The row nearest to m, or PWMX_M_COUNT if m is outside the table. */
PWMX_INLINE_ uint32_t pwmx_nearest_row_(uint32_t m)
{
    uint32_t low = 0U;
    uint32_t high = PWMX_M_COUNT - 1U;
    uint32_t row = PWMX_M_COUNT;
    if (((m + PWMX_M_PLAY_) >= PWMX_ROW_M_(low)) && (m <= (PWMX_ROW_M_(high) + PWMX_M_PLAY_))) {
        while ((high - low) > 1U) {
            const uint32_t middle = (low + high) / 2U;
            if (PWMX_ROW_M_(middle) <= m) {
                low = middle;
            } else {
                high = middle;
            }
        }
        row = ((2U * m) <= (PWMX_ROW_M_(low) + PWMX_ROW_M_(high))) ? low : high;
    }
    return row;
}

/* With no row to run: the carrier while it can give m, and above that three pulses, if they may. */
PWMX_INLINE_ uint32_t pwmx_stand_in_(const pwmx_step_t_ *step, bool at_six_step)
{
    uint32_t source = PWMX_SOURCE_CARRIER_;
    if (step->state->chosen_m > PWMX_M_LINEAR_) {
        source = PWMX_SOURCE_SIX_STEP_;
        if (pwmx_is_under_(3U * step->speed, at_six_step ? PWMX_SHIFT_UP_ : PWMX_AT_LIMIT_,
                step->state->switching_speed)) {
            source = PWMX_SOURCE_THREE_PULSE_;
        }
    }
    return source;
}

PWMX_INLINE_ void pwmx_choose_(pwmx_step_t_ *step, bool at_six_step, pwmx_choice_t_ *choice)
{
    pwmx_modulator_t *state = step->state;
    pwmx_follow_speed_(step);
    pwmx_follow_m_(state, step->m);
    choice->source = PWMX_SOURCE_CARRIER_;
    choice->row = 0U;
    choice->branch = 0U;
    if (state->allowed > PWMX_TABLE_COUNT) {
        /* the carrier's own range */
    } else if ((PWMX_M_SIX_STEP_ - state->smooth_m)
        <= (at_six_step ? PWMX_SIX_STEP_OFF_ : PWMX_SIX_STEP_ON_)) {
        choice->source = PWMX_SOURCE_SIX_STEP_;
    } else {
        const uint32_t row = pwmx_nearest_row_(state->chosen_m);
        if ((row < PWMX_M_COUNT) && (state->allowed > 0U)) {
            choice->source = PWMX_GEAR_AT_(((state->allowed - 1U) * PWMX_M_COUNT) + row);
        }
        if (choice->source < PWMX_TABLE_COUNT) {
            choice->row = row;
            choice->branch = PWMX_ROW_AT_(pwmx_tables[choice->source].first_row + row).branch;
        } else {
            choice->source = pwmx_stand_in_(step, at_six_step);
            step->flags |= PWMX_FLAG_OFF_TABLE;
        }
    }
}

/* Whether the running track must be left at once. The carrier can run anywhere. */
PWMX_INLINE_ bool pwmx_must_leave_(const pwmx_step_t_ *step, const pwmx_track_t_ *track)
{
    const pwmx_modulator_t *state = step->state;
    bool must = (track->source == PWMX_SOURCE_NONE_) || (state->waited >= PWMX_LONGEST_WAIT_);
    if (!must && (track->source != PWMX_SOURCE_CARRIER_)) {
        must = !pwmx_is_under_(step->speed * track->count, PWMX_PAST_LIMIT_, state->switching_speed)
            || ((2U * step->speed) <= state->carrier_speed)
            || (pwmx_distance_(state->smooth_m, track->m) > PWMX_M_STEP_);
    }
    return must;
}
