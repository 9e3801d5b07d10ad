/* Plans one control period of a running drive, including any change between the carrier and a
 * pattern, or between two patterns. */
#pragma once
#include "carrier.h"
#include "gear_choice.h"
#include "transition.h"

/* Building a trajectory is the slowest part of a period, so it is rebuilt for a new m only once in
 * this many periods. In between, flux tracking makes up the difference. */
#define PWMX_REBUILD_PERIODS_ 8U
#ifndef TUNE_WA
#define TUNE_WA 6
#endif
#ifndef TUNE_DB
#define TUNE_DB 1
#endif
/* The carrier's first active vector starts about mean_pulse / 4 into a half period. */
#define PWMX_ACTIVE_VECTOR_DIVISOR_ 4

PWMX_INLINE_ void pwmx_rebuild_if_due_(
    pwmx_modulator_t *state, pwmx_flux_trajectory_t_ *trajectory, bool at_once)
{
    state->rebuild_counter++;
    if ((trajectory->requested_m != state->filtered_m)
        && (at_once || ((state->rebuild_counter % PWMX_REBUILD_PERIODS_) == 0U))) {
        pwmx_build_trajectory_(trajectory, state->filtered_m);
    }
}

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

/* Returns the tick from which `next` is to be planned, with the legs prepared for it, or the
 * period's length if the change must wait longer. If `active` is a pattern, this function plans its
 * edges up to the change. If it is the carrier, that is left to the caller. */
PWMX_INLINE_ int32_t pwmx_plan_until_transition_(pwmx_period_context_t_ *context,
    const pwmx_flux_trajectory_t_ *active, pwmx_flux_trajectory_t_ *next)
{
    pwmx_modulator_t *state = context->state;
    int32_t tick = state->period;
    if (active->source == PWMX_SOURCE_CARRIER_) {
        pwmx_rebuild_if_due_(state, next, next->pulse_number == 0U);
        tick = pwmx_is_near_trajectory_(context, next) ? 0 : tick;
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
        uint32_t k;
        /* Each period does only one of these stages, to limit its execution time. */
        if (next->pulse_number == 0U) {
            pwmx_build_trajectory_(next, state->filtered_m);
        } else if (state->search.angle < 0) {
            pwmx_begin_search_(&state->search, active, next);
        } else if (state->search.angle < PWMX_SEARCH_END_) {
            pwmx_continue_search_(context, active, next);
        } else {
            tick = pwmx_transition_tick_(context);
#if PWMX_LEVELS > 2U && !defined(TUNE_NOWAIT)
            if (tick < state->period) {
                const uint32_t sixths = ((context->leg_angles[0] - state->search.best_angle) + (PWMX_SIXTH_TURN_ / 2U)) / PWMX_SIXTH_TURN_;
                const int32_t jump = (((sixths & 1U) != 0U) ? -2 : 2) * pwmx_angle_to_ticks_(context, state->search.common_offset);
                const int32_t error = state->neutral.in_phase_error;
                if (((jump > 0) == (error > 0)) && (error != 0) && (pwmx_abs_(error + jump) > TUNE_DB * state->neutral.dead_band) && (state->wait_angle < TUNE_WA * (1U<<24)/12)) {
                    tick = state->period;
                } else {
                    state->neutral.in_phase_error += jump;
                }
            }
#endif
        }
        (void)pwmx_plan_pattern_(context, active, 0, tick, false);
        for (k = 0U; (k < 3U) && (tick < state->period); k++) {
            pwmx_synchronise_leg_(context, next, k, tick);
            pwmx_update_next_edge_(context, next, k);
        }
    }
    return tick;
}

/* Plans all edges of one period, and returns the trajectory that is active at its end. */
PWMX_INLINE_ const pwmx_flux_trajectory_t_ *pwmx_plan_period_(pwmx_period_context_t_ *context)
{
    pwmx_modulator_t *state = context->state;
    pwmx_flux_trajectory_t_ *active = &state->trajectories[state->active];
    bool command_stepped = pwmx_filter_command_(context, active);
    bool change_pending;
    int32_t from = 0; /* [tick] the start of what is still to be planned */
    pwmx_pattern_choice_t_ choice;
    /* The carrier follows a step by itself, but with three levels it may need other bands. */
    if (command_stepped && (active->source == PWMX_SOURCE_CARRIER_)) {
        command_stepped = false;
        if (PWMX_LEVELS > 2U) {
            pwmx_enter_carrier_(context, 0);
        }
    }
    pwmx_choose_pattern_(context, active->source == PWMX_SOURCE_SIX_STEP_, &choice);
    change_pending = pwmx_prepare_transition_(context, &choice);
    /* After a step the flux is off both trajectories, so waiting would gain nothing. A change
     * without waiting leaves a flux error as a step does, and is then treated as one. */
    if (change_pending && (command_stepped || pwmx_must_change_now_(context, active))) {
        active = pwmx_swap_trajectories_(context);
        change_pending = false;
        command_stepped = true;
        /* This has an effect only if the change is to the carrier. */
        pwmx_enter_carrier_(context,
            pwmx_is_zero_vector_(state) ? 0 : -(state->mean_pulse / PWMX_ACTIVE_VECTOR_DIVISOR_));
    }
    if ((active->source != PWMX_SOURCE_CARRIER_) || change_pending) {
        pwmx_compute_leg_angles_(context);
    }
    if (active->source != PWMX_SOURCE_CARRIER_) {
        /* A trajectory must not change while the search is reading it. */
        if (!change_pending || (state->search.angle >= PWMX_SEARCH_END_)) {
            pwmx_rebuild_if_due_(state, active, command_stepped);
        }
        pwmx_update_all_next_edges_(context, active, command_stepped);
        pwmx_measure_match_(context);
        if (command_stepped) {
            pwmx_insert_correction_pulses_(context, active);
        }
#if PWMX_LEVELS > 2U
        if (!command_stepped && !change_pending) {
            pwmx_balance_pattern_(context, active);
        }
#endif
    }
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
