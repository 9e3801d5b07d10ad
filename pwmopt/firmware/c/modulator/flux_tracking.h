/* Flux tracking plays a pattern, and moves its edges to keep the flux on the pattern's trajectory.
 *
 * Each leg stores the index of its next edge, so a change of m or phase cannot make it repeat an
 * edge. Its error is the flux by which it would miss the trajectory if that edge came at its
 * nominal time. The two legs that switch first move their edges until their errors equal the third
 * leg's. The error is then common mode, which the load does not see.
 *
 * A leg may be on another level than the pattern's. With two levels, it then goes back to the edge
 * that it has missed. With three levels there may be no such edge, so the leg gets an extra edge as
 * soon as it may switch. */
#pragma once
#include "edges.h"
#include "flux_trajectory.h"

/* How many times one call of pwmx_plan_pattern_ may skip edges. This bounds its execution time. */
#define PWMX_MAX_SKIPS_ 4U
/* A correction pulse must be wider than 1 / (48 N) of a turn. That is 1/24 of the pattern's mean
 * pulse, or about 0.3 of the ripple. A smaller error is not worth two more edges. */
#define PWMX_CORRECTION_DIVISOR_ 48U
/* An edge is near if it is within this many of those widths: a quarter of the mean pulse. */
#define PWMX_NEAR_EDGE_WIDTHS_ 6
#define PWMX_NO_LEG_ 3U

/* Returns whether a three-level leg is off the pattern's level, and so needs an extra edge. */
PWMX_INLINE_ bool pwmx_is_off_level_(
    const pwmx_leg_state_t_ *leg, const pwmx_flux_trajectory_t_ *trajectory)
{
    return (PWMX_LEVELS > 2U) && (pwmx_level_before_(trajectory, leg->edge_index) != leg->level);
}

#if PWMX_LEVELS > 2U
/* Completes next_edges[k] for three levels. If the leg is off the pattern's level, its next edge is
 * the extra one, and the error includes the flux that it loses until it is back on that level. */
PWMX_INLINE_ void pwmx_adjust_for_three_levels_(
    pwmx_period_context_t_ *context, const pwmx_flux_trajectory_t_ *trajectory, uint32_t k)
{
    pwmx_next_edge_t_ *edge = &context->next_edges[k];
    const pwmx_leg_state_t_ *leg = &context->state->legs[k];
    const int32_t level_error = pwmx_level_before_(trajectory, leg->edge_index) - leg->level;
    const uint32_t following = /* the index of the edge after the next */
        (level_error != 0) ? leg->edge_index : pwmx_index_after_(trajectory, leg->edge_index);
    const int32_t net_rise = /* [level] of those two edges together */
        pwmx_level_before_(trajectory, pwmx_index_after_(trajectory, following)) - leg->level;
    edge->rise = pwmx_clamp_magnitude_(pwmx_level_before_(trajectory, following) - leg->level, 1);
    edge->max_delay = INT32_MAX;
    if (level_error != 0) {
        edge->tick = leg->earliest_tick;
        edge->error -= (level_error * leg->earliest_tick)
            + ((level_error - edge->rise) * context->state->min_pulse);
    }
    if ((level_error * edge->rise) > 1) {
        edge->max_delay = 0; /* a second extra edge follows at once */
    } else if (net_rise != 0) {
        const int32_t following_tick = pwmx_angle_to_ticks_(
            context, pwmx_angle_to_edge_(trajectory, following, context->leg_angles[k]));
        edge->max_delay = (following_tick - edge->tick) - context->state->min_pulse;
    } else {
        /* The two edges make a pulse, so there is no limit. */
    }
}
#endif

/* Computes next_edges[k], from the leg's edge_index and flux_error. */
PWMX_LOCAL_ void pwmx_update_next_edge_(
    pwmx_period_context_t_ *context, const pwmx_flux_trajectory_t_ *trajectory, uint32_t k)
{
    pwmx_next_edge_t_ *edge = &context->next_edges[k];
    const pwmx_leg_state_t_ *leg = &context->state->legs[k];
    const pwmx_segment_t_ segment =
        pwmx_segment_to_edge_(trajectory, leg->edge_index, context->leg_angles[k], leg->lookback);
    /* [V0/2*turn Q30] the flux error that the pattern itself has here. */
    const int32_t ripple = segment.flux
        - pwmx_fundamental_flux_(pwmx_to_signed_(trajectory->m), context->unit_fluxes[k]);
    edge->tick = pwmx_angle_to_ticks_(context, segment.angle_to_edge);
    /* The factor is V0/2 times a turn, in [level*tick Q2]. */
    edge->error =
        (leg->flux_error + context->state->following.hidden[k]) - pwmx_mulhi_s32_(ripple, 2 * PWMX_LEVEL_STEPS_ * context->ticks_per_turn);
#if PWMX_LEVELS > 2U
    pwmx_adjust_for_three_levels_(context, trajectory, k);
#else
    edge->rise = -segment.voltage;
#endif
}

PWMX_INLINE_ void pwmx_set_edge_index_(pwmx_leg_state_t_ *leg, uint32_t index)
{
    leg->edge_index = index;
    leg->lookback = 0U;
}

/* Makes a two-level leg that is off the pattern's level repeat the previous edge. */
PWMX_INLINE_ void pwmx_return_to_missed_edge_(
    pwmx_leg_state_t_ *leg, const pwmx_flux_trajectory_t_ *trajectory)
{
    if (PWMX_LEVELS == 2U) {
        leg->edge_index = pwmx_index_before_(trajectory, leg->edge_index);
        leg->lookback = PWMX_HALF_TURN_;
    }
}

/* Discards leg k's edge_index, and finds it again from the leg's angle at `tick`. */
PWMX_LOCAL_ void pwmx_synchronise_leg_(const pwmx_period_context_t_ *context,
    const pwmx_flux_trajectory_t_ *trajectory, uint32_t k, int32_t tick)
{
    pwmx_leg_state_t_ *leg = &context->state->legs[k];
    const uint32_t index = pwmx_first_edge_after_(
        trajectory, context->leg_angles[k] + (context->angle_per_tick * (uint32_t)tick));
    pwmx_set_edge_index_(leg, index);
    if (pwmx_level_before_(trajectory, index) != leg->level) {
        pwmx_return_to_missed_edge_(leg, trajectory);
    }
}

/* Computes next_edges for all legs. A leg is synchronised first if `synchronise_all` is set, if it
 * is off level, or if its edge is long overdue or more than half a turn ahead. */
PWMX_LOCAL_ void pwmx_update_all_next_edges_(pwmx_period_context_t_ *context,
    const pwmx_flux_trajectory_t_ *trajectory, bool synchronise_all)
{
    /* [tick] twice the phase tolerance, since half of a Q32 value is read as Q30. */
    const int32_t tolerance =
        pwmx_angle_to_ticks_(context, pwmx_to_signed_(pwmx_phase_tolerance_(trajectory) / 2U));
    const int32_t max_tick = (context->ticks_per_turn / 2) + tolerance;
    uint32_t k;
    for (k = 0U; k < 3U; k++) {
        if (!synchronise_all) {
            pwmx_update_next_edge_(context, trajectory, k);
        }
        if (synchronise_all || (context->next_edges[k].tick < -tolerance)
            || (context->next_edges[k].tick > max_tick)
            || pwmx_is_off_level_(&context->state->legs[k], trajectory)) {
            pwmx_synchronise_leg_(context, trajectory, k, 0);
            pwmx_update_next_edge_(context, trajectory, k);
        }
    }
}

/* After a step of the command, a leg's error can be twice the ripple while its next edge is far
 * away. Such a leg switches now. The edge that ends this pulse is then moved like any other. A leg
 * whose bucket is half full gets no such pulse. */
PWMX_INLINE_ void pwmx_insert_correction_pulses_(
    pwmx_period_context_t_ *context, const pwmx_flux_trajectory_t_ *trajectory)
{
    pwmx_modulator_t *state = context->state;
    const int32_t min_width = pwmx_max_(state->min_pulse,
        context->ticks_per_turn
            / pwmx_to_signed_(PWMX_CORRECTION_DIVISOR_ * trajectory->pulse_number));
    int32_t errors[3]; /* [level*tick], as are the next three */
    int32_t lower_bound = -INT32_MAX;
    int32_t upper_bound = INT32_MAX;
    int32_t common_error;
    uint32_t k;
    for (k = 0U; k < 3U; k++) {
        const pwmx_next_edge_t_ *edge = &context->next_edges[k];
        errors[k] = edge->error + (edge->rise * pwmx_min_(edge->tick, 0));
        /* Unless its edge is near, a leg on the lowest level can only gain flux, and a leg on the
         * highest can only lose it. An overdue edge counts as already made. */
        if ((edge->tick < 0) || (edge->tick > (PWMX_NEAR_EDGE_WIDTHS_ * min_width))) {
            const int32_t level = state->legs[k].level + ((edge->tick < 0) ? edge->rise : 0);
            if (level == 0) {
                lower_bound = pwmx_max_(lower_bound, errors[k]);
            }
            if (level == PWMX_LEVEL_STEPS_) {
                upper_bound = pwmx_min_(upper_bound, errors[k]);
            }
        }
    }
    /* All legs are brought to the median error, as far as the bounds allow. */
    common_error = pwmx_max_(
        pwmx_min_(errors[0], errors[1]), pwmx_min_(pwmx_max_(errors[0], errors[1]), errors[2]));
    common_error = (lower_bound <= upper_bound)
        ? pwmx_max_(lower_bound, pwmx_min_(upper_bound, common_error))
        : ((lower_bound + upper_bound) / 2);
    for (k = 0U; k < 3U; k++) {
        const pwmx_next_edge_t_ *edge = &context->next_edges[k];
        pwmx_leg_state_t_ *leg = &state->legs[k];
        /* From the middle level, a leg can switch in either direction. */
        const int32_t rise = ((2 * leg->level) == PWMX_LEVEL_STEPS_)
            ? pwmx_clamp_magnitude_(common_error - errors[k], 1)
            : edge->rise;
        const int32_t width = rise * (common_error - errors[k]); /* [tick] */
        if ((width > min_width) && (edge->tick > width) && (leg->earliest_tick < state->period)
            && (leg->bucket_level < (state->bucket_size / 2))) {
            (void)pwmx_make_edge_now_(context, k, leg->earliest_tick, rise);
            pwmx_return_to_missed_edge_(leg, trajectory);
            pwmx_update_next_edge_(context, trajectory, k);
        }
    }
}

PWMX_INLINE_ bool pwmx_is_zero_vector_(const pwmx_modulator_t *state)
{
    const int32_t level = state->legs[0].level;
    return (state->legs[1].level == level) && (state->legs[2].level == level);
}

/* Returns the delay [tick] of an edge that leaves its leg with `common_error` [level*tick]. */
PWMX_INLINE_ int32_t pwmx_edge_delay_(const pwmx_next_edge_t_ *edge, int32_t common_error)
{
    const int32_t delay = edge->rise * (edge->error - common_error);
#if PWMX_LEVELS > 2U
    /* Beyond max_delay two edges move together, so half of the further delay is enough. */
    return (delay > edge->max_delay) ? ((delay + edge->max_delay) / 2) : delay;
#else
    return delay;
#endif
}

/* Returns the leg that switches first from tick `from` on, or PWMX_NO_LEG_ if none does before
 * `*tick`. For that leg, it sets `*ideal_tick` to when the edge should come, and `*tick` to when it
 * may. If several are overdue, the most overdue goes first, so the others can match its error. */
PWMX_INLINE_ uint32_t pwmx_next_leg_to_switch_(
    pwmx_period_context_t_ *context, int32_t from, int32_t *tick, int32_t *ideal_tick, int32_t *delay)
{
    const pwmx_next_edge_t_ *edges = context->next_edges;
    const pwmx_next_edge_t_ *later = (edges[0].tick > edges[1].tick) ? &edges[0] : &edges[1];
    /* The leg whose edge comes last sets the error that the other two match. */
    const int32_t common_error = (edges[2].tick > later->tick) ? edges[2].error : later->error;
    uint32_t first = PWMX_NO_LEG_;
    uint32_t k;
    *ideal_tick = -INT32_MAX;
    for (k = 0U; k < 3U; k++) {
#if PWMX_LEVELS > 2U
        const int32_t ideal = edges[k].tick + pwmx_edge_delay_(&edges[k], common_error + context->state->neutral.edge_shifts[k]);
#else
        const int32_t ideal = edges[k].tick + pwmx_edge_delay_(&edges[k], common_error);
#endif
        if ((ideal - context->dead_time) < *tick) {
            const int32_t late = pwmx_dead_time_delay_(context, k, pwmx_max_(ideal, from), edges[k].rise);
            const int32_t allowed = pwmx_first_allowed_tick_(context, k, pwmx_max_(ideal - late, from));
            if ((allowed < *tick) || ((allowed == *tick) && (ideal < *ideal_tick))) {
                first = k;
                *tick = allowed;
                *ideal_tick = ideal;
                *delay = late;
            }
        }
    }
    return first;
}

/* Returns the index of the last edge in this period that starts from leg k's present level. A leg
 * that may make only one more edge skips to it. The leg's error then includes the skipped pulses,
 * so moving that edge makes up for them. */
PWMX_LOCAL_ uint32_t pwmx_last_needed_edge_(
    const pwmx_period_context_t_ *context, const pwmx_flux_trajectory_t_ *trajectory, uint32_t k)
{
    const pwmx_leg_state_t_ *leg = &context->state->legs[k];
    uint32_t last = pwmx_index_before_(trajectory,
        pwmx_first_edge_after_(trajectory, context->leg_angles[k] + context->abs_advance));
    if (pwmx_level_before_(trajectory, last) != leg->level) {
        last = pwmx_index_before_(trajectory, last);
    }
    return (pwmx_angle_to_ticks_(
                context, pwmx_angle_to_edge_(trajectory, last, context->leg_angles[k]))
               > context->next_edges[k].tick)
        ? last
        : leg->edge_index;
}

/* Plans a pattern's edges from tick `from` to before `until`, and returns -1. If `stop_at_zero` is
 * set and an edge makes a zero vector, it stops there and returns the tick of that vector's middle.
 * next_edges must be up to date. */
PWMX_LOCAL_ int32_t pwmx_plan_pattern_(pwmx_period_context_t_ *context,
    const pwmx_flux_trajectory_t_ *trajectory, int32_t from, int32_t until, bool stop_at_zero)
{
    pwmx_modulator_t *state = context->state;
    const pwmx_next_edge_t_ *edges = context->next_edges;
    int32_t zero_middle = -1;
    uint32_t skips_left = PWMX_MAX_SKIPS_;
    while (zero_middle < 0) {
        int32_t tick = until;
        int32_t ideal_tick;
        int32_t delay = 0;
        int32_t width;      /* [tick] of the pulse that this edge starts */
        uint32_t following; /* the index of the edge after this one */
        uint32_t skip_to;   /* the index to skip to, or the leg's own edge_index to skip nothing */
        const uint32_t k = pwmx_next_leg_to_switch_(context, from, &tick, &ideal_tick, &delay);
        if (k == PWMX_NO_LEG_) {
            break;
        }
        following = state->legs[k].edge_index;
        if (!pwmx_is_off_level_(&state->legs[k], trajectory)) {
            following = pwmx_index_after_(trajectory, following);
        }
        /* The width counts from ideal_tick, because a pulse that starts late also ends late. */
        width = pwmx_angle_to_ticks_(
                    context, pwmx_angle_to_edge_(trajectory, following, context->leg_angles[k]))
            - ideal_tick;
        skip_to = state->legs[k].edge_index;
        if ((PWMX_LEVELS > 2U)
            && (pwmx_level_before_(trajectory, pwmx_index_after_(trajectory, following))
                != state->legs[k].level)) {
            /* This is not a pulse, because the following edge does not return to this level. */
        } else if (width < (state->min_pulse / 2)) {
            /* Leaving this pulse out is a smaller error than widening it to min_pulse. */
            skip_to = pwmx_index_after_(trajectory, following);
            context->flags |= PWMX_FLAG_DELAYED;
        } else if (((context->out->legs[k].count + 1U) == state->edge_limit)
            && (width < (state->period - tick))) {
            /* The edge limit leaves no room for the pulse's end, so the whole pulse is delayed
             * until it ends with the period. */
            tick = state->period - pwmx_max_(width, 1);
            skip_to = pwmx_last_needed_edge_(context, trajectory, k);
            context->flags |= PWMX_FLAG_DELAYED;
        } else {
            /* This is an ordinary edge. */
        }
        if ((skip_to != state->legs[k].edge_index) && (skips_left != 0U)) {
            pwmx_set_edge_index_(&state->legs[k], skip_to);
            skips_left--;
        } else {
            pwmx_set_edge_index_(&state->legs[k], following);
            pwmx_make_edge_(context, k, tick, edges[k].rise, delay);
        }
        pwmx_update_next_edge_(context, trajectory, k);
        if (stop_at_zero && pwmx_is_zero_vector_(state)) {
            const int32_t end = pwmx_min_(pwmx_min_(edges[0].tick, edges[1].tick), edges[2].tick);
            zero_middle = tick + pwmx_max_(pwmx_min_((end - tick) / 2, state->mean_pulse), 0);
        }
    }
    return zero_middle;
}
