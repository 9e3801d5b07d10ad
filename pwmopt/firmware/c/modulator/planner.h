/* Plans one control period of a running drive, including any change between the carrier and a
 * pattern, or between two patterns. */
#pragma once
#include "carrier.h"
#include "gear_choice.h"
#include "slow_work.h"
#include "transition.h"

/* While a gear runs undisturbed, the pattern is chosen only this many times in a mean pulse. No
 * edge could react to a choice much sooner. */
#define PWMX_CHOICES_PER_PULSE_ 2
/* It is chosen at once if the speed has changed by one part in this many. That is well within the
 * margin of a forced shift. */
#define PWMX_SPEED_CHANGE_DIVISOR_ 64U
/* The carrier's first active vector starts about mean_pulse / 4 into a half period. */
#define PWMX_ACTIVE_VECTOR_DIVISOR_ 4

/* Returns whether `choice` differs from what is running. If so, it assigns the choice to the
 * inactive trajectory. A choice that is new resets that trajectory and the search. */
PWMX_INLINE_ bool pwmx_prepare_transition_(
    const pwmx_period_context_t_ *context, const pwmx_pattern_choice_t_ *choice)
{
    pwmx_modulator_t *state = context->state;
    pwmx_flux_trajectory_t_ *active = &state->trajectories[state->active];
    pwmx_flux_trajectory_t_ *next = &state->trajectories[1U - state->active];
    bool is_different = false;
    if ((active->source == choice->source) && (active->branch == choice->branch)) {
        active->row = choice->row; /* this shortens the search for m in the next rebuild */
        state->wait_angle = 0U;
        next->source = PWMX_SOURCE_NONE_;
    } else {
        is_different = true;
        state->wait_angle += context->speed;
        if ((next->source != choice->source) || (next->branch != choice->branch)) {
            next->source = choice->source;
            next->row = choice->row;
            next->branch = choice->branch;
            next->pulse_number = 0U;
            next->requested_m = UINT32_MAX;
            state->search.angle = -1;
        }
    }
    return is_different;
}

/* Makes the inactive trajectory the active one, and returns it. */
PWMX_LOCAL_ pwmx_flux_trajectory_t_ *pwmx_swap_trajectories_(pwmx_period_context_t_ *context)
{
    pwmx_modulator_t *state = context->state;
    pwmx_flux_trajectory_t_ *old = &state->trajectories[state->active];
    context->flags |= (old->source != PWMX_SOURCE_NONE_) ? PWMX_FLAG_CHANGED : 0U;
    old->source = PWMX_SOURCE_NONE_;
    state->wait_angle = 0U;
    state->active = 1U - state->active;
    return &state->trajectories[state->active];
}

/* Does the next stage of the search for the point at which to change between two patterns, if this
 * period has time for it. Returns whether an earlier period has finished the search. */
PWMX_INLINE_ bool pwmx_search_transition_(pwmx_period_context_t_ *context,
    const pwmx_flux_trajectory_t_ *active, pwmx_flux_trajectory_t_ *next)
{
    pwmx_modulator_t *state = context->state;
    const bool is_finished = state->search.angle >= PWMX_SEARCH_END_;
    if (is_finished || !pwmx_claim_quiet_period_(context)) {
        /* There is nothing to do in this period. */
    } else if (next->pulse_number == 0U) {
        pwmx_build_trajectory_(next, state->filtered_m, false);
    } else if (state->search.angle < 0) {
        pwmx_begin_search_(state, active, next);
    } else {
        pwmx_continue_search_(context, active, next);
    }
    return is_finished;
}

/* Returns the tick from which `next` is to be planned, with the legs prepared for it, or the
 * period's length if the change must wait longer. If `active` is a pattern, this function plans its
 * edges up to the change. If it is the carrier, that is left to the caller. */
PWMX_INLINE_ int32_t pwmx_plan_until_transition_(pwmx_period_context_t_ *context,
    const pwmx_flux_trajectory_t_ *active, pwmx_flux_trajectory_t_ *next)
{
    pwmx_modulator_t *state = context->state;
    int32_t tick = state->period;
    if (active->source == PWMX_SOURCE_CARRIER_) {
        if (!pwmx_claim_slow_work_(context)) {
            /* The change waits for a later period. */
        } else if ((next->pulse_number == 0U) || pwmx_is_rebuild_due_(state, next)) {
            pwmx_rebuild_(state, next, false);
        } else {
            tick = pwmx_is_near_trajectory_(context, next) ? 0 : tick;
        }
    } else if (next->source == PWMX_SOURCE_CARRIER_) {
#if PWMX_LEVELS > 2U
        /* A three-level pattern may have no zero vector. A half period of the carrier starts with
         * no ripple, so the change waits until the flux error is small. */
        int32_t carrier_start = 0;
        if (pwmx_peak_to_peak_(state->legs[0].flux_error, state->legs[1].flux_error, 0)
            > pwmx_max_transition_error_(context)) {
            carrier_start = pwmx_plan_pattern_(context, active, 0, tick, false);
        }
#else
        const int32_t carrier_start = pwmx_plan_pattern_(context, active, 0, tick, true);
#endif
        if (carrier_start >= 0) {
            pwmx_enter_carrier_(context, carrier_start);
            tick = 0;
        }
    } else {
        if (pwmx_search_transition_(context, active, next)) {
            tick = pwmx_transition_tick_(context);
#if PWMX_LEVELS > 2U
            if ((tick < state->period) && !pwmx_accept_neutral_step_(context)) {
                tick = state->period;
            }
#endif
        }
        if (tick < state->period) {
            pwmx_mark_busy_(context);
        }
        (void)pwmx_plan_pattern_(context, active, 0, tick, false);
        if (tick < state->period) {
            pwmx_synchronise_all_legs_(context, next, tick);
        }
    }
    return tick;
}

/* Returns whether a pending change keeps the running pattern from being rebuilt: the search is
 * still reading that pattern, or the change is due in this period. */
PWMX_INLINE_ bool pwmx_is_changing_(const pwmx_period_context_t_ *context)
{
    return (context->state->search.angle < PWMX_SEARCH_END_)
        || (pwmx_transition_tick_(context) < context->state->period);
}

/* Computes next_edges for the running pattern, after a rebuild if one is due. */
PWMX_INLINE_ void pwmx_prepare_pattern_(
    pwmx_period_context_t_ *context, pwmx_flux_trajectory_t_ *active, bool change_pending)
{
    pwmx_modulator_t *state = context->state;
    if (context->has_stepped) {
        pwmx_mark_busy_(context);
        if (active->requested_m != state->filtered_m) {
            pwmx_rebuild_(state, active, true);
        }
        pwmx_synchronise_all_legs_(context, active, 0);
        pwmx_insert_correction_pulses_(context, active);
        context->may_do_slow_work = false;
    } else {
        if (pwmx_is_rebuild_due_(state, active) && !(change_pending && pwmx_is_changing_(context))
            && pwmx_claim_quiet_period_(context)) {
            pwmx_rebuild_(state, active, false);
            pwmx_refresh_cursors_(state, active);
        }
        pwmx_update_all_next_edges_(context, active);
        pwmx_measure_match_(context);
#if PWMX_LEVELS > 2U
        pwmx_balance_pattern_(context, active, context->may_do_slow_work && !change_pending);
#endif
    }
}

/* Returns whether the pattern must be chosen in this period, even without a step. */
PWMX_INLINE_ bool pwmx_is_choice_due_(const pwmx_period_context_t_ *context)
{
    const pwmx_modulator_t *state = context->state;
    return (state->choice_tick <= 0)
        || (pwmx_abs_diff_(context->speed, state->choice_speed)
            > (context->speed / PWMX_SPEED_CHANGE_DIVISOR_));
}

/* Plans all edges of one period, and returns the trajectory that is active at its end. */
PWMX_INLINE_ const pwmx_flux_trajectory_t_ *pwmx_plan_period_(pwmx_period_context_t_ *context)
{
    pwmx_modulator_t *state = context->state;
    pwmx_flux_trajectory_t_ *active = &state->trajectories[state->active];
    bool command_stepped = pwmx_filter_command_(context, active);
    bool change_pending = false;
    int32_t from = 0; /* [tick] the start of what is still to be planned */
    /* The carrier follows a step by itself, but with three levels it may need other bands. */
    if (command_stepped && (active->source == PWMX_SOURCE_CARRIER_)) {
        command_stepped = false;
        if (PWMX_LEVELS > 2U) {
            pwmx_enter_carrier_(context, 0);
        }
    }
    if (command_stepped || pwmx_is_choice_due_(context)) {
        pwmx_pattern_choice_t_ choice;
        pwmx_choose_pattern_(context, active->source == PWMX_SOURCE_SIX_STEP_, &choice);
        change_pending = pwmx_prepare_transition_(context, &choice);
        state->choice_speed = context->speed;
        state->choice_tick = 0;
        if (!change_pending && (active->source < PWMX_TABLE_COUNT)
            && (state->rate_limit_state == PWMX_RATE_LIMIT_NONE_)) {
            state->choice_tick = state->mean_pulse / PWMX_CHOICES_PER_PULSE_;
        }
    }
    state->choice_tick -= state->period;
    /* After a step the flux is off both trajectories, so waiting would gain nothing. A change
     * without waiting leaves a flux error as a step does, and is then treated as one. */
    if (change_pending && (command_stepped || pwmx_must_change_now_(context, active))) {
        active = pwmx_swap_trajectories_(context);
        change_pending = false;
        command_stepped = true;
        if (active->source == PWMX_SOURCE_CARRIER_) {
            const int32_t active_vector = state->mean_pulse / PWMX_ACTIVE_VECTOR_DIVISOR_;
            pwmx_enter_carrier_(context, pwmx_is_zero_vector_(state) ? 0 : -active_vector);
        }
    }
    if ((active->source != PWMX_SOURCE_CARRIER_) || change_pending) {
        pwmx_compute_leg_angles_(context);
    }
    if (active->source != PWMX_SOURCE_CARRIER_) {
        context->has_stepped = command_stepped;
        pwmx_prepare_pattern_(context, active, change_pending);
    }
    state->rebuild_tick = pwmx_max_(state->rebuild_tick - state->period, 0);
    if (change_pending) {
        from =
            pwmx_plan_until_transition_(context, active, &state->trajectories[1U - state->active]);
        if (from < state->period) {
            active = pwmx_swap_trajectories_(context);
        } else {
            context->flags |= PWMX_FLAG_WAITING;
        }
    }
    if (active->source == PWMX_SOURCE_CARRIER_) {
        pwmx_plan_carrier_(context);
    } else if (from < state->period) {
        (void)pwmx_plan_pattern_(context, active, from, state->period, false);
    } else {
        /* pwmx_plan_until_transition_ has planned the whole period. */
    }
    return active;
}
