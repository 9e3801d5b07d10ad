/* Playing a track so that the flux stays on its path.
 *
 * Each leg keeps its next edge, so that no change of m or phase can take it back over one. Its
 * error is the flux by which it would miss the path if that edge came on time. The two legs that
 * switch first move their edges until their errors equal the third's, which the load cannot see.
 *
 * A leg may be off the track's level. With two levels it then goes back to the edge that has just
 * passed. With three no such edge need exist, so it gets one of its own, as soon as it may. */
#pragma once
#include "legs.h"
#include "flux_trajectory.h"

/* How often edges may be left out in one period, which bounds its time. */
#define PWMX_MAX_SKIPS_ 4U

/* Whether a leg needs an edge of its own. */
PWMX_INLINE_ bool pwmx_is_off_level_(
    const pwmx_leg_state_t_ *leg, const pwmx_flux_trajectory_t_ *track)
{
    return (PWMX_LEVELS > 2U) && (pwmx_level_before_(track, leg->next) != leg->level);
}

#if PWMX_LEVELS > 2U
/* The part of an aim that depends on the levels. */
PWMX_INLINE_ void pwmx_adjust_for_three_levels_(
    pwmx_period_context_t_ *step, const pwmx_flux_trajectory_t_ *track, uint32_t k)
{
    pwmx_next_edge_t_ *aim = &step->aims[k];
    const pwmx_leg_state_t_ *leg = &step->state->legs[k];
    const int32_t off = pwmx_level_before_(track, leg->next) - leg->level;
    const uint32_t following = (off != 0) ? leg->next : pwmx_index_after_(track, leg->next);
    const int32_t onward =
        pwmx_level_before_(track, pwmx_index_after_(track, following)) - leg->level;
    aim->rise = pwmx_clamp_magnitude_(pwmx_level_before_(track, following) - leg->level, 1);
    aim->room = INT32_MAX;
    if (off != 0) {
        aim->tick = leg->ready;
        aim->error -= (off * leg->ready) + ((off - aim->rise) * step->state->min_pulse);
    }
    if ((off * aim->rise) > 1) {
        aim->room = 0;
    } else if (onward != 0) {
        const int32_t then =
            pwmx_angle_to_ticks_(step, pwmx_angle_to_edge_(track, following, step->angles[k]));
        aim->room = (then - aim->tick) - step->state->min_pulse;
    } else {
        /* a pulse */
    }
}
#endif

PWMX_LOCAL_ void pwmx_update_next_edge_(
    pwmx_period_context_t_ *step, const pwmx_flux_trajectory_t_ *track, uint32_t k)
{
    pwmx_next_edge_t_ *aim = &step->aims[k];
    const pwmx_leg_state_t_ *leg = &step->state->legs[k];
    const pwmx_segment_t_ place =
        pwmx_segment_to_edge_(track, leg->next, step->angles[k], leg->behind);
    const int32_t ripple =
        place.flux - pwmx_fundamental_flux_(pwmx_to_signed_(track->m), step->waves[k]);
    aim->tick = pwmx_angle_to_ticks_(step, place.lead);
    aim->error = leg->flux - pwmx_mulhi_s32_(ripple, 2 * PWMX_LEVEL_STEPS_ * step->turn);
#if PWMX_LEVELS > 2U
    pwmx_adjust_for_three_levels_(step, track, k);
#else
    aim->rise = -place.voltage;
#endif
}

PWMX_INLINE_ void pwmx_set_edge_index_(pwmx_leg_state_t_ *leg, uint32_t index)
{
    leg->next = index;
    leg->behind = 0U;
}

/* For a leg that is off the level that leads to its next edge. */
PWMX_INLINE_ void pwmx_return_to_missed_edge_(
    pwmx_leg_state_t_ *leg, const pwmx_flux_trajectory_t_ *track)
{
    if (PWMX_LEVELS == 2U) {
        leg->next = pwmx_index_before_(track, leg->next);
        leg->behind = PWMX_HALF_TURN_;
    }
}

/* Finds a leg's next edge afresh. */
PWMX_LOCAL_ void pwmx_synchronise_leg_(const pwmx_period_context_t_ *step,
    const pwmx_flux_trajectory_t_ *track, uint32_t k, int32_t tick)
{
    pwmx_leg_state_t_ *leg = &step->state->legs[k];
    const uint32_t index =
        pwmx_first_edge_after_(track, step->angles[k] + (step->rate * (uint32_t)tick));
    pwmx_set_edge_index_(leg, index);
    if (pwmx_level_before_(track, index) != leg->level) {
        pwmx_return_to_missed_edge_(leg, track);
    }
}

/* Takes aim for each leg. One that has been held back for long, or has drifted, finds its place
 * again, and after a step of the command they all do. */
PWMX_LOCAL_ void pwmx_update_next_edges_(
    pwmx_period_context_t_ *step, const pwmx_flux_trajectory_t_ *track, bool upset)
{
    const int32_t slack =
        pwmx_angle_to_ticks_(step, pwmx_to_signed_(pwmx_phase_tolerance_(track) / 2U));
    const int32_t farthest = (step->turn / 2) + slack;
    uint32_t k;
    for (k = 0U; k < 3U; k++) {
        if (!upset) {
            pwmx_update_next_edge_(step, track, k);
        }
        if (upset || (step->aims[k].tick < -slack) || (step->aims[k].tick > farthest)
            || pwmx_is_off_level_(&step->state->legs[k], track)) {
            pwmx_synchronise_leg_(step, track, k, 0);
            pwmx_update_next_edge_(step, track, k);
        }
    }
}

/* After a step, the error can be twice the ripple, and a leg's next edge far off. Such a leg
 * switches now, and the edge that takes it back is then moved like any other. */
PWMX_INLINE_ void pwmx_insert_correction_pulses_(
    pwmx_period_context_t_ *step, const pwmx_flux_trajectory_t_ *track)
{
    pwmx_modulator_t *state = step->state;
    /* An error under 1/24 of a mean pulse, some 0.3 of the ripple, is not worth two more edges. */
    const int32_t least =
        pwmx_max_(state->min_pulse, step->turn / pwmx_to_signed_(48U * track->count));
    int32_t errors[3];
    int32_t lowest = -INT32_MAX;
    int32_t highest = INT32_MAX;
    int32_t shared;
    uint32_t k;
    for (k = 0U; k < 3U; k++) {
        const pwmx_next_edge_t_ *aim = &step->aims[k];
        errors[k] = aim->error + (aim->rise * pwmx_min_(aim->tick, 0));
        /* For now a leg on the lowest level can only gain flux, and on the highest only lose it,
         * unless its edge is within a quarter of a mean pulse. An edge that is overdue counts as
         * done. */
        if ((aim->tick < 0) || (aim->tick > (6 * least))) {
            const int32_t level = state->legs[k].level + ((aim->tick < 0) ? aim->rise : 0);
            if (level == 0) {
                lowest = pwmx_max_(lowest, errors[k]);
            }
            if (level == PWMX_LEVEL_STEPS_) {
                highest = pwmx_min_(highest, errors[k]);
            }
        }
    }
    /* The error for all to meet at: the middle one, as far as they can reach it. */
    shared = pwmx_max_(
        pwmx_min_(errors[0], errors[1]), pwmx_min_(pwmx_max_(errors[0], errors[1]), errors[2]));
    shared = (lowest <= highest) ? pwmx_max_(lowest, pwmx_min_(highest, shared))
                                 : ((lowest + highest) / 2);
    for (k = 0U; k < 3U; k++) {
        const pwmx_next_edge_t_ *aim = &step->aims[k];
        pwmx_leg_state_t_ *leg = &state->legs[k];
        /* From the middle level it can go either way. */
        const int32_t rise = ((2 * leg->level) == PWMX_LEVEL_STEPS_)
            ? pwmx_clamp_magnitude_(shared - errors[k], 1)
            : aim->rise;
        const int32_t width = rise * (shared - errors[k]);
        if ((width > least) && (aim->tick > width) && (leg->ready < state->period)
            && (leg->due < (state->burst / 2))) {
            pwmx_switch_leg_(step, k, leg->ready, rise);
            pwmx_return_to_missed_edge_(leg, track);
            pwmx_update_next_edge_(step, track, k);
        }
    }
}

PWMX_INLINE_ bool pwmx_is_zero_vector_(const pwmx_modulator_t *state)
{
    const int32_t level = state->legs[0].level;
    return (state->legs[1].level == level) && (state->legs[2].level == level);
}

/* How much later than on time an edge must come, to leave its leg with the error `shared`. */
PWMX_INLINE_ int32_t pwmx_edge_delay_(const pwmx_next_edge_t_ *aim, int32_t shared)
{
    const int32_t delay = aim->rise * (aim->error - shared);
#if PWMX_LEVELS > 2U
    return (delay > aim->room) ? ((delay + aim->room) / 2) : delay; /* two edges then move as one */
#else
    return delay;
#endif
}

/* The leg whose edge is next, or 3 if none comes before `*tick`. Then `*tick` is when it may come,
 * and `*wanted` when it should. Of legs that are all late the latest goes first, so that the
 * others can still match its error. */
PWMX_INLINE_ uint32_t pwmx_next_leg_to_switch_(
    pwmx_period_context_t_ *step, int32_t from, int32_t *tick, int32_t *wanted)
{
    const pwmx_next_edge_t_ *aims = step->aims;
    const pwmx_next_edge_t_ *later = (aims[0].tick > aims[1].tick) ? &aims[0] : &aims[1];
    const int32_t shared = (aims[2].tick > later->tick) ? aims[2].error : later->error;
    uint32_t first = 3U;
    uint32_t k;
    *wanted = -INT32_MAX;
    for (k = 0U; k < 3U; k++) {
        const int32_t own = aims[k].tick + pwmx_edge_delay_(&aims[k], shared);
        if (own < *tick) {
            const int32_t allowed = pwmx_first_allowed_tick_(step, k, pwmx_max_(own, from));
            if ((allowed < *tick) || ((allowed == *tick) && (own < *wanted))) {
                first = k;
                *tick = allowed;
                *wanted = own;
            }
        }
    }
    return first;
}

/* A leg that has room for one more edge skips to the last that it needs in this period. Its error
 * then holds the pulses in between, and so that edge makes up for them.  */
PWMX_LOCAL_ uint32_t pwmx_last_needed_edge_(
    const pwmx_period_context_t_ *step, const pwmx_flux_trajectory_t_ *track, uint32_t k)
{
    const pwmx_leg_state_t_ *leg = &step->state->legs[k];
    uint32_t last =
        pwmx_index_before_(track, pwmx_first_edge_after_(track, step->angles[k] + step->sweep));

    if (pwmx_level_before_(track, last) != leg->level) {
        last = pwmx_index_before_(track, last);
    }
    return (pwmx_angle_to_ticks_(step, pwmx_angle_to_edge_(track, last, step->angles[k]))
               > step->aims[k].tick)
        ? last
        : leg->next;
}

/* Plans the edges from `from` to before `until`. With `to_zero` it stops as soon as an edge makes a
 * zero vector, and gives the middle of that; otherwise it gives -1. */
PWMX_LOCAL_ int32_t pwmx_plan_pattern_(pwmx_period_context_t_ *step,
    const pwmx_flux_trajectory_t_ *track, int32_t from, int32_t until, bool to_zero)
{
    pwmx_modulator_t *state = step->state;
    const pwmx_next_edge_t_ *aims = step->aims;
    int32_t middle = -1;
    uint32_t skips = PWMX_MAX_SKIPS_;
    while (middle < 0) {
        int32_t tick = until;
        int32_t wanted;
        int32_t width;
        uint32_t following;
        uint32_t onward; /* the edge that the leg should go on to, if it is to skip any */
        const uint32_t k = pwmx_next_leg_to_switch_(step, from, &tick, &wanted);
        if (k == 3U) {
            break;
        }
        following = state->legs[k].next;
        if (!pwmx_is_off_level_(&state->legs[k], track)) {
            following = pwmx_index_after_(track, following);
        }
        /* Of the pulse that this edge starts. If it starts late, it will end late too. */
        width = pwmx_angle_to_ticks_(step, pwmx_angle_to_edge_(track, following, step->angles[k]))
            - wanted;
        onward = state->legs[k].next;
        if ((PWMX_LEVELS > 2U)
            && (pwmx_level_before_(track, pwmx_index_after_(track, following))
                != state->legs[k].level)) {
            /* no pulse, since the leg does not come back with its next edge */
        } else if (width < (state->min_pulse / 2)) {
            onward = pwmx_index_after_(track, following);
            step->flags |= PWMX_FLAG_DELAYED;
        } else if (((step->out->legs[k].count + 1U) == state->edge_limit)
            && (width < (state->period - tick))) {
            /* The pulse's end has no room in this period, so the whole pulse waits for it. */
            tick = state->period - pwmx_max_(width, 1);
            onward = pwmx_last_needed_edge_(step, track, k);
            step->flags |= PWMX_FLAG_DELAYED;
        } else {
            /* a plain edge */
        }
        if ((onward != state->legs[k].next) && (skips != 0U)) {
            pwmx_set_edge_index_(&state->legs[k], onward);
            skips--;
        } else {
            pwmx_set_edge_index_(&state->legs[k], following);
            pwmx_switch_leg_(step, k, tick, aims[k].rise);
        }
        pwmx_update_next_edge_(step, track, k);
        if (to_zero && pwmx_is_zero_vector_(state)) {
            const int32_t end = pwmx_min_(pwmx_min_(aims[0].tick, aims[1].tick), aims[2].tick);
            middle = tick + pwmx_max_(pwmx_min_((end - tick) / 2, state->mean_pulse), 0);
        }
    }
    return middle;
}
