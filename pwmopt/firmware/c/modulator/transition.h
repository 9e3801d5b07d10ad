/* When to change to another track. The flux cannot jump, so a change leaves an offset: the distance
 * between the two paths. They repeat every sixth of a turn, and come close somewhere in it. */
#pragma once
#include "flux_tracking.h"

/* Edges that the search passes in one period: more finds the moment sooner, at a higher cost. */
#define PWMX_SEARCH_EDGES_ 5U
/* A sixth of a turn, in 2^-30. */
#define PWMX_SEARCH_END_ 178956970
/* A moment that was passed by this little, through jitter of the phase, still counts: one degree.
 */
#define PWMX_TRANSITION_TOLERANCE_ 11930465U

/* The own angle of a leg where the search starts. The direction does not matter to a distance. */
PWMX_INLINE_ uint32_t pwmx_search_origin_(uint32_t k)
{
    return k * PWMX_THIRD_TURN_;
}

PWMX_LOCAL_ void pwmx_begin_search_(pwmx_transition_search_t_ *scan,
    const pwmx_flux_trajectory_t_ *from, const pwmx_flux_trajectory_t_ *to)
{
    uint32_t i;
    for (i = 0U; i < 6U; i++) {
        const bool is_new = (i & 1U) != 0U;
        const pwmx_flux_trajectory_t_ *track = is_new ? to : from;
        const uint32_t k = i / 2U;
        const uint32_t index = pwmx_first_edge_after_(track, pwmx_search_origin_(k));
        const pwmx_segment_t_ place =
            pwmx_segment_to_edge_(track, index, pwmx_search_origin_(k), 0U);
        scan->indices[i] = index;
        scan->angles[i] = place.lead;
        scan->gaps[k] = is_new ? (place.flux - scan->gaps[k]) : place.flux;
        scan->slopes[k] = is_new ? (place.voltage - scan->slopes[k]) : place.voltage;
    }
    scan->angle = 0;
    scan->least_offset = INT32_MAX;
}

/* Keeps the closest approach on the next `span` of the angle. `bias` is added to the gaps. */
PWMX_INLINE_ void pwmx_search_interval_(
    pwmx_transition_search_t_ *scan, const int32_t bias[3], int32_t span, int32_t penalty)
{
    const int32_t *slopes = scan->slopes;
    /* Lines a-c and b-c, whose squared length is p^2 + q^2 - pq. */
    const int32_t p = (scan->gaps[0] + bias[0]) - (scan->gaps[2] + bias[2]);
    const int32_t q = (scan->gaps[1] + bias[1]) - (scan->gaps[2] + bias[2]);
    const int32_t dp = slopes[0] - slopes[2];
    const int32_t dq = slopes[1] - slopes[2];
    const int32_t steepness = (dp * ((2 * dp) - dq)) + (dq * ((2 * dq) - dp));
    const int32_t squares =
        (slopes[0] * slopes[0]) + (slopes[1] * slopes[1]) + (slopes[2] * slopes[2]);
    int32_t along = span / 2;
    int32_t offset;
    if (steepness != 0) {
        const int32_t pull = ((p / 32) * (dq - (2 * dp))) + ((q / 32) * (dp - (2 * dq)));
        along = 32 * pwmx_max_(pwmx_min_(pull / steepness, span / 32), 0);
    }
    offset = pwmx_peak_to_peak_(p + (dp * along), q + (dq * along), 0) + (squares * penalty);
    if (offset < scan->least_offset) {
        scan->least_offset = offset;
        scan->moment = pwmx_to_unsigned_(scan->angle + along) << 2U;
    }
}

/* Walks on along both tracks, from edge to edge. */
PWMX_LOCAL_ void pwmx_continue_search_(const pwmx_period_context_t_ *step,
    const pwmx_flux_trajectory_t_ *from, const pwmx_flux_trajectory_t_ *to)
{
    pwmx_transition_search_t_ *scan = &step->state->scan;
    /* A leg that must switch for the change may have to wait, which costs flux too: it counts as
     * a quarter of min_pulse. A difference of V0 is a slope of 2. */
    const int32_t penalty =
        PWMX_LEVEL_STEPS_ * pwmx_to_signed_((step->rate * (uint32_t)step->state->min_pulse) >> 5U);
    const uint32_t here = pwmx_to_unsigned_(scan->angle) << 2U;
    int32_t bias[3]; /* the ripple leaves out each track's own fundamental */
    uint32_t passed;
    uint32_t i;
    pwmx_unit_fluxes_(here, here + pwmx_search_origin_(1U), bias);
    for (i = 0U; i < 3U; i++) {
        bias[i] = pwmx_fundamental_flux_(pwmx_to_signed_(from->m - to->m), bias[i]);
    }
    for (passed = 0U; (passed < PWMX_SEARCH_EDGES_) && (scan->angle < PWMX_SEARCH_END_); passed++) {
        const pwmx_flux_trajectory_t_ *track;
        int32_t soonest = scan->angles[0];
        uint32_t first = 0U;
        int32_t span;
        int32_t rise;
        for (i = 1U; i < 6U; i++) {
            if (scan->angles[i] < soonest) {
                soonest = scan->angles[i];
                first = i;
            }
        }
        span = pwmx_max_(pwmx_min_(soonest, PWMX_SEARCH_END_) - scan->angle, 0);
        pwmx_search_interval_(scan, bias, span, penalty);
        scan->gaps[0] += scan->slopes[0] * span;
        scan->gaps[1] += scan->slopes[1] * span;
        scan->gaps[2] += scan->slopes[2] * span;
        scan->angle += span;
        track = ((first & 1U) != 0U) ? to : from;
        i = pwmx_index_after_(track, scan->indices[first]);
        rise = pwmx_level_before_(track, i) - pwmx_level_before_(track, scan->indices[first]);
        scan->slopes[first / 2U] += rise * ((((first & 1U) != 0U) ? 2 : -2) / PWMX_LEVEL_STEPS_);
        scan->indices[first] = i;
        scan->angles[first] = pwmx_angle_to_edge_(track, i, pwmx_search_origin_(first / 2U));
    }
}

/* The tick of the next moment, or the period if it does not come in this one. */
PWMX_INLINE_ int32_t pwmx_transition_tick_(const pwmx_period_context_t_ *step)
{
    const uint32_t since = (step->angles[0] - PWMX_TRANSITION_TOLERANCE_) % PWMX_SIXTH_TURN_;
    const uint32_t wait =
        (((2U * PWMX_SIXTH_TURN_) - since) + step->state->scan.moment) % PWMX_SIXTH_TURN_;
    const int32_t lead =
        pwmx_to_signed_(wait / 4U) - pwmx_to_signed_(PWMX_TRANSITION_TOLERANCE_ / 4U);
    return pwmx_max_(pwmx_min_(pwmx_angle_to_ticks_(step, lead), step->state->period), 0);
}

/* The carrier does not repeat, so a change to or from it comes when the two paths happen to be
 * near. What counts as near grows with the wait, from nothing. */
PWMX_INLINE_ int32_t pwmx_max_transition_error_(const pwmx_period_context_t_ *step)
{
    /* After a whole turn, a quarter of m times a mean pulse: about the carrier's own ripple, which
     * levels off from m = 0.4. Three levels are as two at twice the m. */
    const int32_t m = pwmx_min_(PWMX_LEVEL_STEPS_ * pwmx_to_signed_(step->m), 400000);
    const int32_t per_turn = pwmx_mulhi_s32_(step->state->mean_pulse, m * 1074);
    return pwmx_mulhi_s32_(per_turn * 16, pwmx_to_signed_(step->state->waited * 16U));
}

PWMX_LOCAL_ bool pwmx_is_near_trajectory_(
    pwmx_period_context_t_ *step, const pwmx_flux_trajectory_t_ *track)
{
    const pwmx_modulator_t *state = step->state;
    int32_t errors[3];
    uint32_t k;
    pwmx_update_next_edges_(step, track, true);
    for (k = 0U; k < 3U; k++) {
        const pwmx_next_edge_t_ *aim = &step->aims[k];
        errors[k] = aim->error - (aim->rise * pwmx_max_(state->legs[k].ready - aim->tick, 0));
    }
    return pwmx_peak_to_peak_(errors[0], errors[1], errors[2]) <= pwmx_max_transition_error_(step);
}
