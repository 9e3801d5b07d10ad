/* Playing a track so that the flux stays on its path.
 *
 * Each leg keeps its next edge, so that no change of m or phase can take it back over one. Its
 * error is the flux by which it would miss the path if that edge came on time. The two legs that
 * switch first move their edges until their errors equal the third's, which the load cannot see. */
#pragma once
#include "legs.h"
#include "track.h"

/* Pulses that may be left out in one period, which bounds its time. */
#define PWMX_MOST_DROPS_ 4U

typedef struct {
    int32_t tick;  /* of the next edge, on time */
    int32_t error; /* in steps * ticks */
    int32_t rise;
} pwmx_aim_t_;

PWMX_LOCAL_ void pwmx_aim_(
    const pwmx_step_t_ *step, const pwmx_track_t_ *track, uint32_t k, pwmx_aim_t_ *aim)
{
    const pwmx_place_t_ place = pwmx_look_(track, step->state->legs[k].next, step->angles[k]);
    const int32_t ripple = place.flux - pwmx_fundamental_(pwmx_signed_(track->m), step->waves[k]);
    aim->tick = pwmx_ticks_(step, place.lead);
    aim->error = step->state->legs[k].flux - pwmx_scale_(ripple, 2 * step->turn);
    aim->rise = place.rise;
}

/* Finds a leg's next edge afresh. On the wrong level, that is the one that has just passed. */
PWMX_LOCAL_ void pwmx_join_(
    const pwmx_step_t_ *step, const pwmx_track_t_ *track, uint32_t k, int32_t tick)
{
    pwmx_leg_t_ *leg = &step->state->legs[k];
    const uint32_t index = pwmx_seek_(track, step->angles[k] + (step->rate * (uint32_t)tick));
    leg->next =
        (pwmx_level_until_(track, index) == leg->level) ? index : pwmx_before_(track, index);
}

/* How far the phase may be from where it is expected: about a quarter of a mean pulse. */
PWMX_INLINE_ uint32_t pwmx_slack_(const pwmx_track_t_ *track)
{
    return (PWMX_QUARTER_TURN_ / 2U) / (track->count + 2U);
}

/* A leg that has been held back for long, or has drifted, finds its place again. */
PWMX_INLINE_ void pwmx_keep_up_(const pwmx_step_t_ *step, const pwmx_track_t_ *track)
{
    const int32_t slack = pwmx_signed_(pwmx_slack_(track) / 2U);
    uint32_t k;
    for (k = 0U; k < 3U; k++) {
        const int32_t lead = pwmx_lead_(track, step->state->legs[k].next, step->angles[k]);
        if ((lead < -slack) || (lead > (pwmx_signed_(PWMX_HALF_TURN_ / 4U) + slack))) {
            pwmx_join_(step, track, k, 0);
        }
    }
}

/* After a step, the error can be twice the ripple, and a leg's next edge far off. Such a leg
 * switches now, and the edge that takes it back is then moved like any other. */
PWMX_LOCAL_ void pwmx_recover_(const pwmx_step_t_ *step, const pwmx_track_t_ *track)
{
    const pwmx_modulator_t *state = step->state;
    /* An error under 1/24 of a mean pulse, some 0.3 of the ripple, is not worth two more edges. */
    const int32_t least =
        pwmx_max_(state->min_pulse, step->turn / pwmx_signed_(48U * track->count));
    pwmx_aim_t_ aims[3];
    int32_t lowest = -INT32_MAX;
    int32_t highest = INT32_MAX;
    int32_t shared;
    uint32_t k;
    for (k = 0U; k < 3U; k++) {
        pwmx_aim_t_ *aim = &aims[k];
        pwmx_join_(step, track, k, 0);
        pwmx_aim_(step, track, k, aim);
        aim->error += aim->rise * pwmx_min_(aim->tick, 0);
        /* For now a low leg can only gain flux and a high one only lose it, unless its edge is
         * within a quarter of a mean pulse. An edge that is overdue counts as done. */
        if ((aim->tick < 0) || (aim->tick > (6 * least))) {
            if ((aim->rise > 0) == (aim->tick > 0)) {
                lowest = pwmx_max_(lowest, aim->error);
            } else {
                highest = pwmx_min_(highest, aim->error);
            }
        }
    }
    shared = pwmx_max_(pwmx_min_(aims[0].error, aims[1].error),
        pwmx_min_(pwmx_max_(aims[0].error, aims[1].error), aims[2].error));
    shared = (lowest <= highest) ? pwmx_max_(lowest, pwmx_min_(highest, shared))
                                 : ((lowest + highest) / 2);
    for (k = 0U; k < 3U; k++) {
        pwmx_leg_t_ *leg = &step->state->legs[k];
        const int32_t width = aims[k].rise * (shared - aims[k].error);
        if ((width > least) && (aims[k].tick > width) && (leg->ready < state->period)
            && (leg->due < (state->burst / 2))) {
            pwmx_switch_(step, k, leg->ready, aims[k].rise);
            leg->next = pwmx_before_(track, leg->next);
        }
    }
}

PWMX_INLINE_ bool pwmx_is_zero_vector_(const pwmx_modulator_t *state)
{
    const int32_t level = state->legs[0].level;
    return (state->legs[1].level == level) && (state->legs[2].level == level);
}

/* The leg whose edge is next, or 3 if none comes before `*tick`. Then `*tick` is when it may come,
 * and `*wanted` when it should. Of legs that are all late the latest goes first, so that the
 * others can still match its error. */
PWMX_INLINE_ uint32_t pwmx_first_leg_(
    pwmx_step_t_ *step, const pwmx_aim_t_ aims[3], int32_t from, int32_t *tick, int32_t *wanted)
{
    const pwmx_aim_t_ *later = (aims[0].tick > aims[1].tick) ? &aims[0] : &aims[1];
    const int32_t shared = (aims[2].tick > later->tick) ? aims[2].error : later->error;
    uint32_t first = 3U;
    uint32_t k;
    *wanted = -INT32_MAX;
    for (k = 0U; k < 3U; k++) {
        const int32_t own = aims[k].tick + (aims[k].rise * (aims[k].error - shared));
        if (own < *tick) {
            const int32_t allowed = pwmx_allow_(step, k, pwmx_max_(own, from));
            if ((allowed < *tick) || ((allowed == *tick) && (own < *wanted))) {
                first = k;
                *tick = allowed;
                *wanted = own;
            }
        }
    }
    return first;
}

/* Plans the edges from `from` to before `until`. With `to_zero` it stops as soon as an edge makes a
 * zero vector, and gives the middle of that; otherwise it gives -1. */
PWMX_LOCAL_ int32_t pwmx_plan_track_(
    pwmx_step_t_ *step, const pwmx_track_t_ *track, int32_t from, int32_t until, bool to_zero)
{
    pwmx_modulator_t *state = step->state;
    pwmx_aim_t_ aims[3];
    int32_t middle = -1;
    uint32_t drops = 0U;
    uint32_t k;
    for (k = 0U; k < 3U; k++) {
        pwmx_aim_(step, track, k, &aims[k]);
    }
    while ((middle < 0) && (drops < PWMX_MOST_DROPS_)) {
        int32_t tick = until;
        int32_t wanted;
        int32_t width;
        pwmx_leg_t_ *leg;
        k = pwmx_first_leg_(step, aims, from, &tick, &wanted);
        if (k == 3U) {
            break;
        }
        leg = &state->legs[k];
        leg->next = pwmx_after_(track, leg->next);
        /* Of the pulse that this edge starts. If it starts late, it will end late too. */
        width = pwmx_ticks_(step, pwmx_lead_(track, leg->next, step->angles[k])) - wanted;
        if (width < (state->min_pulse / 2)) {
            leg->next = pwmx_after_(track, leg->next);
            step->flags |= PWMX_FLAG_DELAYED;
            drops++;
        } else {
            if (((step->out->legs[k].count + 1U) == state->edge_limit)
                && (width < (state->period - tick))) {
                /* The pulse's end has no room in this period, so the whole pulse waits for it. */
                tick = state->period - pwmx_max_(width, 1);
                step->flags |= PWMX_FLAG_DELAYED;
            }
            pwmx_switch_(step, k, tick, aims[k].rise);
        }
        pwmx_aim_(step, track, k, &aims[k]);
        if (to_zero && pwmx_is_zero_vector_(state)) {
            const int32_t end = pwmx_min_(pwmx_min_(aims[0].tick, aims[1].tick), aims[2].tick);
            middle = tick + pwmx_max_(pwmx_min_((end - tick) / 2, state->mean_pulse), 0);
        }
    }
    return middle;
}
