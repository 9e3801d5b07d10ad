/* Shifts edges so that they draw the charge that neutral_control.h asks for.
 *
 * An edge that gives its leg more flux shortens the leg's time on the middle level in the upper
 * band, and lengthens it in the lower band. Later edges then bring the flux back to its path, and
 * meanwhile the load has an extra current. An edge's sensitivity is the charge that all of this
 * draws together, for one tick of shift. Each shift is the sensitivity times one gain, so that
 * every shift draws its charge in the same direction, at any power factor. */
#pragma once
#include "next_edge.h"
#include "neutral_control.h"

#if PWMX_LEVELS > 2U
/* A sensitivity [Q12] below this may be noise, and moves no edge. */
#define PWMX_MIN_EDGE_SENSITIVITY_ 128 /* = 2^12 / 32 */
/* These limits [Q12] on a sensitivity and on the sum of their squares keep that sum in 32 bits. */
#define PWMX_MAX_EDGE_SENSITIVITY_ 32768 /* = 8 * 2^12 */
#define PWMX_MAX_SQUARE_SUM_ 0x40000000  /* = 2^30 */
/* The carrier's three edges move together by at most mean_pulse divided by this. That changes only
 * the common mode, so it can be more than a pattern's shift. */
#define PWMX_COMMON_SHIFT_DIVISOR_ 12
/* How many edges are followed to find a sensitivity. An edge that needs more is not shifted. */
#define PWMX_MAX_WALKED_EDGES_ 6U
/* At a transition point, a step of the common-mode flux is divided by this, and then counts as a
 * flux offset. A higher weight would raise the peaks. */
#define PWMX_STEP_WEIGHT_DIVISOR_ 8
/* The longest wait [turn Q24] of a change of pattern, for the sake of the neutral point. */
#define PWMX_MAX_NEUTRAL_WAIT_ 0x800000U /* = 2^24 / 2 */

/* Returns the flux [level*tick] that an edge with this sensitivity [Q12] should add to its leg. */
PWMX_LOCAL_ int32_t pwmx_shift_for_(
    pwmx_neutral_point_t_ *neutral, int32_t sensitivity, int32_t max_shift)
{
    const int32_t bounded = pwmx_clamp_magnitude_(sensitivity, PWMX_MAX_EDGE_SENSITIVITY_);
    int32_t shift = 0;
    if (pwmx_abs_(bounded) >= PWMX_MIN_EDGE_SENSITIVITY_) {
        shift = pwmx_clamp_magnitude_(pwmx_multiply_q12_(neutral->gain, bounded), max_shift);
        neutral->square_sum = pwmx_min_(
            neutral->square_sum + pwmx_multiply_q12_(bounded, bounded), PWMX_MAX_SQUARE_SUM_);
    }
    return shift;
}

/* Returns twice the sensitivity [Q12] of one carrier edge of leg k, at `tick`. */
PWMX_LOCAL_ int32_t pwmx_band_sensitivity_(
    const pwmx_period_context_t_ *context, uint32_t k, int32_t tick)
{
    const pwmx_modulator_t *state = context->state;
    return ((state->bands[k] == 0) ? 2 : -2)
        * pwmx_project_(
            state->neutral.weights, context->phase + pwmx_leg_phase_change_(context, k, tick));
}

/* Sets common_shift and end_fluxes for a half period of the carrier, whose bands have been chosen.
 * It starts at tick `from`, and its three edges can move together by `room` [tick]. */
PWMX_INLINE_ void pwmx_balance_carrier_(
    const pwmx_period_context_t_ *context, int32_t from, int32_t room)
{
    pwmx_modulator_t *state = context->state;
    pwmx_neutral_point_t_ *neutral = &state->neutral;
    const uint32_t odd = pwmx_odd_leg_(state->bands[0], state->bands[1], state->bands[2]);
    const int32_t end = state->carrier_half_end;
    uint32_t k;
    neutral->common_shift = 0;
    if (neutral->is_acting && (odd != PWMX_NO_LEG_)) {
        /* The currents add up to zero, so the other two legs draw as much as the odd one. */
        neutral->common_shift =
            pwmx_shift_for_(neutral, pwmx_band_sensitivity_(context, odd, (from + end) / 2),
                pwmx_min_(room, state->mean_pulse / PWMX_COMMON_SHIFT_DIVISOR_));
    }
    /* In a shared band, the common mode draws nothing. But the legs go on to the other band when
     * they reach the middle level. Flux that is added before that, and taken back after it, draws
     * its charge twice. */
    for (k = 0U; k < 3U; k++) {
        neutral->end_fluxes[k] = 0;
        if (neutral->is_acting && (odd == PWMX_NO_LEG_) && (state->target_levels[0] == 1)) {
            neutral->end_fluxes[k] =
                pwmx_shift_for_(neutral, pwmx_band_sensitivity_(context, k, end),
                    pwmx_is_measured_(state) ? (neutral->max_shift / 2) : neutral->max_shift);
        }
    }
}

/* One leg, while pwmx_edge_sensitivity_ follows the coming edges. */
typedef struct {
    uint32_t index; /* of its next edge */
    uint32_t angle; /* [turn Q32] of that edge */
    int32_t tick;
    int32_t level;
    int32_t shift; /* 1 while it has the added flux, and otherwise 0 */
} pwmx_walked_leg_t_;

/* Returns the sensitivity [Q12] of the next edge of leg `first`, which must be the next of all.
 *
 * Flux tracking answers the shift in one of two ways. If that leg then switches last, the other two
 * add the same flux at their next edges. Otherwise the leg takes it back at its following edge. */
PWMX_LOCAL_ int32_t pwmx_edge_sensitivity_(const pwmx_period_context_t_ *context,
    const pwmx_flux_trajectory_t_ *trajectory, uint32_t first)
{
    const pwmx_modulator_t *state = context->state;
    const pwmx_next_edge_t_ *edges = context->next_edges;
    const bool others_follow =
        pwmx_tick_of_angle_(context, first, state->legs[first].cursor.following_angle)
        > pwmx_max_(pwmx_max_(edges[0].tick, edges[1].tick), edges[2].tick);
    pwmx_walked_leg_t_ legs[3];
    int32_t fluxes[3]; /* [level*tick] like flux_error */
    /* These four are sums over the shifted edges, each with the sign of its charge. */
    int32_t in_phase = 0;   /* [Q26] of the leg's unit voltage at its edge */
    int32_t quadrature = 0; /* [Q26] of its unit flux there */
    int32_t start_flux = 0; /* [Q26] of its unit flux at the period's start */
    int32_t ripple = 0;     /* [level*tick] three times the flux that it applies to its phase */
    int32_t shifted_legs = 0;
    int32_t middle_legs = 0;
    int32_t level_sum = 0;
    int32_t flux_sum = 0;
    int32_t shifted_middle = 0;
    int32_t last_tick = 0;
    int32_t sensitivity = 0;
    uint32_t k;
    uint32_t i;
    for (k = 0U; k < 3U; k++) {
        const pwmx_leg_state_t_ *leg = &state->legs[k];
        legs[k].index = leg->cursor.index;
        legs[k].angle = leg->cursor.angle;
        legs[k].tick = edges[k].tick;
        legs[k].level = leg->level;
        legs[k].shift = 0;
        fluxes[k] = leg->flux_error;
        middle_legs += leg->level & 1;
        level_sum += leg->level;
        flux_sum += leg->flux_error;
    }
    k = first;
    for (i = 0U; i < PWMX_MAX_WALKED_EDGES_; i++) {
        pwmx_walked_leg_t_ *leg = &legs[k];
        const int32_t tick = leg->tick;
        const int32_t level = pwmx_new_level_(trajectory, leg->index);
        const int32_t rise = level - leg->level;
        const int32_t change = (others_follow || (i == 0U)) ? (1 - leg->shift) : -leg->shift;
        ripple += (tick - last_tick) * ((3 * shifted_middle) - (shifted_legs * middle_legs));
        last_tick = tick;
        shifted_middle -= leg->shift * (leg->level & 1);
        if (change != 0) {
            const int32_t sign = ((level + leg->level) > 2) ? -change : change;
            in_phase += sign * (pwmx_coarse_sine_(leg->angle) / 16);
            quadrature += sign * (pwmx_coarse_sine_(leg->angle - PWMX_QUARTER_TURN_) / 16);
            start_flux += sign * (context->unit_fluxes[k] / 16);
            ripple +=
                sign * (((3 * fluxes[k]) - flux_sum) + (((3 * leg->level) - level_sum) * tick));
            leg->shift += change;
            shifted_legs += change;
            if ((shifted_legs == 0) || (shifted_legs == 3)) {
                const int32_t *weights = state->neutral.weights;
                const int32_t commanded = 16
                    * pwmx_angle_to_ticks_(context,
                        pwmx_mulhi_s32_(trajectory->flux_amplitude, quadrature - start_flux));
                sensitivity = pwmx_mulhi_s32_(64 * weights[0], in_phase)
                    - (pwmx_to_signed_(context->direction)
                        * pwmx_mulhi_s32_(64 * weights[1], quadrature))
                    + pwmx_multiply_q12_(
                        weights[2], pwmx_relative_flux_(&state->neutral, (ripple / 3) - commanded));
                break;
            }
        }
        shifted_middle += leg->shift * (level & 1);
        middle_legs += (level & 1) - (leg->level & 1);
        level_sum += rise;
        flux_sum -= rise * tick;
        fluxes[k] -= rise * tick;
        leg->level = level;
        leg->index = pwmx_index_after_(trajectory, leg->index);
        leg->angle = pwmx_edge_angle_(trajectory, leg->index);
        leg->tick = pwmx_tick_of_angle_(context, k, leg->angle);
        k = pwmx_earliest_leg_(legs[0].tick, legs[1].tick, legs[2].tick);
    }
    return sensitivity;
}

/* Gives the pattern's next edge its shift, if it may come in this period and has none yet. Further
 * edges of the same period get none, which bounds the execution time. */
PWMX_INLINE_ void pwmx_balance_pattern_(
    pwmx_period_context_t_ *context, const pwmx_flux_trajectory_t_ *trajectory, bool has_time)
{
    pwmx_modulator_t *state = context->state;
    pwmx_neutral_point_t_ *neutral = &state->neutral;
    if (neutral->is_acting && has_time && (neutral->shifted_leg == PWMX_NO_LEG_)) {
        const pwmx_next_edge_t_ *edges = context->next_edges;
        const uint32_t k = pwmx_earliest_leg_(edges[0].tick, edges[1].tick, edges[2].tick);
        if ((edges[k].tick < (context->horizon + neutral->max_shift))
            && !pwmx_is_off_level_(&state->legs[k])) {
            neutral->shifted_leg = k;
            neutral->edge_shift = pwmx_shift_for_(
                neutral, pwmx_edge_sensitivity_(context, trajectory, k), neutral->max_shift);
        }
    }
    if (neutral->shifted_leg != PWMX_NO_LEG_) {
        context->next_edges[neutral->shifted_leg].added_flux = neutral->edge_shift;
    }
}

/* Returns the weight [Q12] of a step of the common-mode flux in the search for a transition point.
 * Such a step moves the neutral point in proportion to the active current. Without a measured
 * offset, the neutral point may well be fixed, so only the ripple counts. */
PWMX_INLINE_ int32_t pwmx_common_step_weight_(const pwmx_modulator_t *state)
{
    const pwmx_neutral_point_t_ *neutral = &state->neutral;
    return (pwmx_is_measured_(state) && neutral->is_acting)
        ? (pwmx_abs_(neutral->weights[0]) / PWMX_STEP_WEIGHT_DIVISOR_)
        : 0;
}

/* Returns whether the neutral point lets a change of pattern be made at this transition point.
 *
 * The neutral point's ripple is about twice the common-mode flux times the active current, and each
 * pattern has its own. The ripple cannot jump, so a change moves the mean. That step has the
 * opposite sign a sixth of a turn later. A change waits for the opposite sign if the step would add
 * to an error. */
PWMX_INLINE_ bool pwmx_accept_neutral_step_(const pwmx_period_context_t_ *context)
{
    pwmx_modulator_t *state = context->state;
    pwmx_neutral_point_t_ *neutral = &state->neutral;
    const uint32_t sixths =
        ((context->leg_angles[0] - state->search.best_angle) + (PWMX_SIXTH_TURN_ / 2U))
        / PWMX_SIXTH_TURN_;
    const int32_t step = /* [tick] of charges[0] */
        (((sixths & 1U) != 0U) ? -2 : 2) * pwmx_angle_to_ticks_(context, state->search.common_step);
    const int32_t error = neutral->in_phase_error;
    /* A gear that exceeds its limit waits only if the offset is known to be real. */
    const bool is_overdue = !pwmx_is_measured_(state)
        && ((context->speed * state->trajectories[state->active].pulse_number)
            > state->switching_limit);
    const bool is_accepted = is_overdue || (error == 0) || ((step > 0) != (error > 0))
        || (pwmx_abs_(error + step) <= (2 * neutral->dead_band))
        || (state->wait_angle >= PWMX_MAX_NEUTRAL_WAIT_);
    neutral->in_phase_error =
        pwmx_clamp_magnitude_(error + (is_accepted ? step : 0), PWMX_MAX_CHARGE_);
    return is_accepted;
}
#endif
