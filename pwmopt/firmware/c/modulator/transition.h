/* Finds when to change from one trajectory to another. The flux cannot jump, so a change leaves an
 * offset, which is the distance between the two trajectories. That distance repeats every sixth of
 * a turn. The transition point is the angle at which it is smallest. */
#pragma once
#include "balancing.h"
#include "flux_tracking.h"

/* How many edges the search passes in one period. More would finish sooner, but take more time in
 * each period. */
#define PWMX_SEARCH_EDGES_ 5U
/* The search covers a sixth of a turn [turn Q30]. */
#define PWMX_SEARCH_END_ 178956970 /* = floor(2^30 / 6) */
/* Jitter of the phase can skip the transition point. It still counts if it was passed by at most
 * this angle [turn Q32]. */
#define PWMX_TRANSITION_TOLERANCE_ 11930465U /* = round(2^32 / 360) */
/* Fluxes are divided by this before they are multiplied by slopes, so that the sum fits 32 bits. */
#define PWMX_FLUX_PRESCALE_ 32
/* A leg that must switch for the change may have to wait, which costs flux too. That counts as one
 * level for a quarter of min_pulse. This shift converts min_pulse from [turn Q32] to Q30, and
 * divides it by 8. The squared slope of one level, times PWMX_LEVEL_STEPS_, gives the rest. */
#define PWMX_PENALTY_SHIFT_ 5U
/* A common-mode flux step [V0/2*turn Q30] up to this size is usual, and has no penalty. */
#define PWMX_FREE_COMMON_STEP_ 0x800000 /* = 2^30 / 128 */
/* The carrier's ripple stops growing at this m [E6]. */
#define PWMX_RIPPLE_PLATEAU_M_ 400000 /* = 10^6 * 4 / 10 */
#define PWMX_M_E6_TO_Q30_ 1074        /* = round(2^30 / 10^6) */

/* Returns leg k's own angle [turn Q32] at the start of the search. The distance is the same in
 * either direction of rotation. */
PWMX_INLINE_ uint32_t pwmx_search_origin_(uint32_t k)
{
    return k * PWMX_THIRD_TURN_;
}

PWMX_LOCAL_ void pwmx_begin_search_(
    pwmx_modulator_t *state, const pwmx_flux_trajectory_t_ *from, const pwmx_flux_trajectory_t_ *to)
{
    pwmx_transition_search_t_ *search = &state->search;
    uint32_t i;
    for (i = 0U; i < 6U; i++) {
        const bool is_new = (i & 1U) != 0U;
        const pwmx_flux_trajectory_t_ *trajectory = is_new ? to : from;
        const uint32_t k = i / 2U;
        const uint32_t index = pwmx_first_edge_after_(trajectory, pwmx_search_origin_(k));
        const int32_t angle =
            pwmx_angle_between_(pwmx_search_origin_(k), pwmx_edge_angle_(trajectory, index));
        const int32_t voltage = pwmx_level_voltage_(pwmx_level_before_(trajectory, index));
        const int32_t flux = pwmx_flux_at_edge_(trajectory, index) - (voltage * angle);
        search->edge_indices[i] = index;
        search->edge_angles[i] = angle;
        search->differences[k] = is_new ? (flux - search->differences[k]) : flux;
        search->slopes[k] = is_new ? (voltage - search->slopes[k]) : voltage;
    }
    search->angle = 0;
    search->min_offset = INT32_MAX;
#if PWMX_LEVELS > 2U
    search->step_weight = pwmx_common_step_weight_(state);
#endif
}

/* Finds the closest approach in the next `span` [turn Q30], where no leg switches, and keeps it if
 * it is the best so far. `bias` is added to the differences, and `penalty` is added to the offset
 * for each unit of a squared slope. Both are in [V0/2*turn Q30]. */
PWMX_INLINE_ void pwmx_search_interval_(
    pwmx_transition_search_t_ *search, const int32_t bias[3], int32_t span, int32_t penalty)
{
    const int32_t *slopes = search->slopes;
    /* p and q are the differences on lines a-c and b-c. The squared distance is p^2 + q^2 - pq,
     * which is a parabola in the angle. */
    const int32_t p = (search->differences[0] + bias[0]) - (search->differences[2] + bias[2]);
    const int32_t q = (search->differences[1] + bias[1]) - (search->differences[2] + bias[2]);
    const int32_t dp = slopes[0] - slopes[2];
    const int32_t dq = slopes[1] - slopes[2];
    const int32_t curvature = (dp * ((2 * dp) - dq)) + (dq * ((2 * dq) - dp));
    const int32_t squared_slopes =
        (slopes[0] * slopes[0]) + (slopes[1] * slopes[1]) + (slopes[2] * slopes[2]);
    int32_t closest = span / 2; /* [turn Q30] from the interval's start */
    int32_t offset;
#if PWMX_LEVELS > 2U
    int32_t common_step;
#endif
    if (curvature != 0) {
        const int32_t descent = ((p / PWMX_FLUX_PRESCALE_) * (dq - (2 * dp)))
            + ((q / PWMX_FLUX_PRESCALE_) * (dp - (2 * dq)));
        closest = PWMX_FLUX_PRESCALE_
            * pwmx_max_(pwmx_min_(descent / curvature, span / PWMX_FLUX_PRESCALE_), 0);
    }
    offset =
        pwmx_peak_to_peak_(p + (dp * closest), q + (dq * closest), 0) + (squared_slopes * penalty);
#if PWMX_LEVELS > 2U
    /* Where the offset is small, each leg's difference is about that of the common mode. */
    common_step = search->differences[2] + bias[2] + (slopes[2] * closest);
    offset += pwmx_multiply_q12_(
        pwmx_max_(pwmx_abs_(common_step) - PWMX_FREE_COMMON_STEP_, 0), search->step_weight);
#endif
    if (offset < search->min_offset) {
        search->min_offset = offset;
        search->best_angle = PWMX_Q30_TO_Q32_(pwmx_to_unsigned_(search->angle + closest));
#if PWMX_LEVELS > 2U
        search->common_step = common_step;
#endif
    }
}

/* Advances the search along both trajectories, by up to PWMX_SEARCH_EDGES_ edges. */
PWMX_LOCAL_ void pwmx_continue_search_(const pwmx_period_context_t_ *context,
    const pwmx_flux_trajectory_t_ *from, const pwmx_flux_trajectory_t_ *to)
{
    pwmx_transition_search_t_ *search = &context->state->search;
    const int32_t penalty = PWMX_LEVEL_STEPS_
        * pwmx_to_signed_(
            (context->angle_per_tick * (uint32_t)context->state->min_pulse) >> PWMX_PENALTY_SHIFT_);
    const uint32_t angle = PWMX_Q30_TO_Q32_(pwmx_to_unsigned_(search->angle));
    int32_t bias[3]; /* removes each trajectory's own fundamental, so only ripples are compared */
    uint32_t passed;
    uint32_t i;
    pwmx_unit_fluxes_(angle, angle + pwmx_search_origin_(1U), bias);
    for (i = 0U; i < 3U; i++) {
        bias[i] = pwmx_mulhi_s32_(from->flux_amplitude - to->flux_amplitude, bias[i]);
    }
    for (passed = 0U; (passed < PWMX_SEARCH_EDGES_) && (search->angle < PWMX_SEARCH_END_);
         passed++) {
        const pwmx_flux_trajectory_t_ *trajectory;
        int32_t first_angle = search->edge_angles[0];
        uint32_t first = 0U; /* which of the six next edges comes first */
        int32_t span;
        int32_t rise;
        for (i = 1U; i < 6U; i++) {
            if (search->edge_angles[i] < first_angle) {
                first_angle = search->edge_angles[i];
                first = i;
            }
        }
        span = pwmx_max_(pwmx_min_(first_angle, PWMX_SEARCH_END_) - search->angle, 0);
        pwmx_search_interval_(search, bias, span, penalty);
        search->differences[0] += search->slopes[0] * span;
        search->differences[1] += search->slopes[1] * span;
        search->differences[2] += search->slopes[2] * span;
        search->angle += span;
        /* Pass that edge. It adds to its leg's slope on the new trajectory, and subtracts on the
         * old one. */
        trajectory = ((first & 1U) != 0U) ? to : from;
        i = pwmx_index_after_(trajectory, search->edge_indices[first]);
        rise = pwmx_new_level_(trajectory, search->edge_indices[first])
            - pwmx_level_before_(trajectory, search->edge_indices[first]);
        search->slopes[first / 2U] += rise * ((((first & 1U) != 0U) ? 2 : -2) / PWMX_LEVEL_STEPS_);
        search->edge_indices[first] = i;
        search->edge_angles[first] =
            pwmx_angle_between_(pwmx_search_origin_(first / 2U), pwmx_edge_angle_(trajectory, i));
    }
}

/* Returns the tick of the next transition point, or the period's length if it comes later. */
PWMX_LOCAL_ int32_t pwmx_transition_tick_(const pwmx_period_context_t_ *context)
{
    /* These two [turn Q32] count from a point that is the tolerance before the present angle. */
    const uint32_t sector_angle =
        (context->leg_angles[0] - PWMX_TRANSITION_TOLERANCE_) % PWMX_SIXTH_TURN_;
    const uint32_t wait =
        (((2U * PWMX_SIXTH_TURN_) - sector_angle) + context->state->search.best_angle)
        % PWMX_SIXTH_TURN_;
    const int32_t angle = /* [turn Q30] from the present angle */
        pwmx_to_signed_(wait / 4U) - pwmx_to_signed_(PWMX_TRANSITION_TOLERANCE_ / 4U);
    return pwmx_max_(pwmx_min_(pwmx_angle_to_ticks_(context, angle), context->state->period), 0);
}

/* The carrier's flux does not repeat, so it has no fixed transition point. A change to or from it
 * is made when the flux error [level*tick] happens to be within the limit that this returns.
 * The limit grows from 0 in proportion to the wait. After one turn it is m * mean_pulse / 4, which
 * is about the carrier's own ripple. Three levels behave as two do at twice the m. */
PWMX_INLINE_ int32_t pwmx_max_transition_error_(const pwmx_period_context_t_ *context)
{
    const int32_t m =
        pwmx_min_(PWMX_LEVEL_STEPS_ * pwmx_to_signed_(context->m), PWMX_RIPPLE_PLATEAU_M_);
#if PWMX_LOSS_LIMIT_
    const int32_t per_turn =
        pwmx_mulhi_s32_(pwmx_usual_half_period_(context->state), m * PWMX_M_E6_TO_Q30_);
#else
    const int32_t per_turn = pwmx_mulhi_s32_(context->state->mean_pulse, m * PWMX_M_E6_TO_Q30_);
#endif
    /* Q4 times Q28 */
    return pwmx_mulhi_s32_(per_turn * 16, pwmx_to_signed_(context->state->wait_angle * 16U));
}

/* Returns whether the flux is near enough to a trajectory to change to it from the carrier. It also
 * synchronises the legs with that trajectory. */
PWMX_LOCAL_ bool pwmx_is_near_trajectory_(
    pwmx_period_context_t_ *context, const pwmx_flux_trajectory_t_ *trajectory)
{
    const pwmx_modulator_t *state = context->state;
    int32_t errors[3]; /* [level*tick] including the flux lost while a leg may not switch */
    uint32_t k;
    pwmx_synchronise_all_legs_(context, trajectory, 0);
    for (k = 0U; k < 3U; k++) {
        const pwmx_next_edge_t_ *edge = &context->next_edges[k];
        errors[k] =
            edge->error - (edge->rise * pwmx_max_(state->legs[k].earliest_tick - edge->tick, 0));
    }
    return pwmx_peak_to_peak_(errors[0], errors[1], errors[2])
        <= pwmx_max_transition_error_(context);
}
