/* One control period of a running drive: what runs, and how one thing hands over to the next. */
#pragma once
#include "carrier.h"
#include "gear_choice.h"
#include "transition.h"

/* Loading is the dearest part of a period, so a track follows m once in this many. In between,
 * the tracking of the flux makes up the difference. */
#define PWMX_REBUILD_PERIODS_ 8U

PWMX_INLINE_ void pwmx_rebuild_if_due_(
    pwmx_modulator_t *state, pwmx_flux_trajectory_t_ *track, bool at_once)
{
    state->periods++;
    if ((track->loaded_m != state->smooth_m)
        && (at_once || ((state->periods % PWMX_REBUILD_PERIODS_) == 0U))) {
        pwmx_build_trajectory_(track, state->smooth_m);
    }
}

/* Whether a change is wanted. If so, the other track is the one to change to. */
PWMX_INLINE_ bool pwmx_prepare_transition_(
    const pwmx_period_context_t_ *step, const pwmx_pattern_choice_t_ *choice)
{
    pwmx_modulator_t *state = step->state;
    pwmx_flux_trajectory_t_ *track = &state->tracks[state->running];
    pwmx_flux_trajectory_t_ *next = &state->tracks[1U - state->running];
    bool wanted = false;
    if ((track->source == choice->source) && (track->branch == choice->branch)) {
        track->row = choice->row; /* which saves a search for m */
        state->waited = 0U;
        next->source = PWMX_SOURCE_NONE_;
    } else {
        wanted = true;
        state->waited += step->speed;
        if ((next->source != choice->source) || (next->branch != choice->branch)) {
            next->source = choice->source;
            next->row = choice->row;
            next->branch = choice->branch;
            next->count = 0U;
            next->loaded_m = UINT32_MAX;
            state->scan.angle = -1;
        }
    }
    return wanted;
}

PWMX_LOCAL_ pwmx_flux_trajectory_t_ *pwmx_swap_trajectories_(pwmx_period_context_t_ *step)
{
    pwmx_modulator_t *state = step->state;
    pwmx_flux_trajectory_t_ *old = &state->tracks[state->running];
    step->flags |= (old->source != PWMX_SOURCE_NONE_) ? PWMX_FLAG_CHANGED : 0U;
    old->source = PWMX_SOURCE_NONE_;
    state->waited = 0U;
    state->running = 1U - state->running;
    return &state->tracks[state->running];
}

/* Plans with the running track until it is time for the other. Gives that tick, with the legs aimed
 * along the other, or else the period. */
PWMX_INLINE_ int32_t pwmx_plan_until_transition_(pwmx_period_context_t_ *step,
    const pwmx_flux_trajectory_t_ *track, pwmx_flux_trajectory_t_ *next)
{
    pwmx_modulator_t *state = step->state;
    int32_t tick = state->period;
    if (track->source == PWMX_SOURCE_CARRIER_) {
        pwmx_rebuild_if_due_(state, next, next->count == 0U);
        tick = pwmx_is_near_trajectory_(step, next) ? 0 : tick;
    } else if (next->source == PWMX_SOURCE_CARRIER_) {
#if PWMX_LEVELS > 2U
        /* There may be no zero vector. A half period of the carrier starts with no ripple. */
        int32_t middle = 0;
        if (pwmx_peak_to_peak_(state->legs[0].flux, state->legs[1].flux, 0)
            > pwmx_max_transition_error_(step)) {
            middle = pwmx_plan_pattern_(step, track, 0, tick, false);
        }
#else
        const int32_t middle = pwmx_plan_pattern_(step, track, 0, tick, true);
#endif
        if (middle >= 0) {
            pwmx_enter_carrier_(state, middle);
            tick = 0;
        }
    } else {
        uint32_t k;
        if (next->count == 0U) { /* one of these in a period, to spread the work */
            pwmx_build_trajectory_(next, state->smooth_m);
        } else if (state->scan.angle < 0) {
            pwmx_begin_search_(&state->scan, track, next);
        } else if (state->scan.angle < PWMX_SEARCH_END_) {
            pwmx_continue_search_(step, track, next);
        } else {
            tick = pwmx_transition_tick_(step);
        }
        (void)pwmx_plan_pattern_(step, track, 0, tick, false);
        for (k = 0U; (k < 3U) && (tick < state->period); k++) {
            pwmx_synchronise_leg_(step, next, k, tick);
            pwmx_update_next_edge_(step, next, k);
        }
    }
    return tick;
}

/* Gives the track that runs at the period's end. */
PWMX_INLINE_ const pwmx_flux_trajectory_t_ *pwmx_plan_period_(pwmx_period_context_t_ *step)
{
    pwmx_modulator_t *state = step->state;
    pwmx_flux_trajectory_t_ *track = &state->tracks[state->running];
    bool upset = pwmx_filter_command_(step, track);
    bool changing;
    int32_t from = 0;
    pwmx_pattern_choice_t_ choice;
    if (upset && (track->source == PWMX_SOURCE_CARRIER_)) {
        upset = false;
        if (PWMX_LEVELS > 2U) { /* the new voltage may lie between other levels */
            pwmx_enter_carrier_(state, 0);
        }
    }
    pwmx_choose_pattern_(step, track->source == PWMX_SOURCE_SIX_STEP_, &choice);
    changing = pwmx_prepare_transition_(step, &choice);
    if (changing && (upset || pwmx_must_change_now_(step, track))) {
        track = pwmx_swap_trajectories_(step);
        changing = false;
        upset = true;
        /* Should that be the carrier: an active vector comes a quarter or so into a half period. */
        pwmx_enter_carrier_(state, pwmx_is_zero_vector_(state) ? 0 : -(state->mean_pulse / 4));
    }
    if ((track->source != PWMX_SOURCE_CARRIER_) || changing) {
        pwmx_compute_leg_angles_(step);
    }
    if (track->source != PWMX_SOURCE_CARRIER_) {
        if (!changing || (state->scan.angle >= PWMX_SEARCH_END_)) { /* not under a search */
            pwmx_rebuild_if_due_(state, track, upset);
        }
        pwmx_update_next_edges_(step, track, upset);
        if (upset) {
            pwmx_insert_correction_pulses_(step, track);
        }
    }
    if (changing) {
        from = pwmx_plan_until_transition_(step, track, &state->tracks[1U - state->running]);
        if (from < state->period) {
            track = pwmx_swap_trajectories_(step);
        } else {
            step->flags |= PWMX_FLAG_WAITING;
        }
    }
    if (track->source == PWMX_SOURCE_CARRIER_) {
        pwmx_plan_carrier_(step);
    } else if (from < state->period) {
        (void)pwmx_plan_pattern_(step, track, from, state->period, false);
    } else {
        /* planned while it waited */
    }
    return track;
}
