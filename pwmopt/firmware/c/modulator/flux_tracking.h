/* Flux tracking plays a pattern, and moves its edges to keep the flux on the pattern's trajectory.
 *
 * The two legs that switch first move their edges until their errors equal the third leg's. The
 * error is then common mode, which the load does not see. */
#pragma once
#include "edges.h"
#include "next_edge.h"

/* How many times one call of pwmx_plan_pattern_ may skip edges. This bounds its execution time. */
#define PWMX_MAX_SKIPS_ 4U
/* A correction pulse must be wider than 1 / (48 N) of a turn. That is 1/24 of the pattern's mean
 * pulse, or about 0.3 of the ripple. A smaller error is not worth two more edges. */
#define PWMX_CORRECTION_DIVISOR_ 48U
/* An edge is near if it is within this many of those widths: a quarter of the mean pulse. */
#define PWMX_NEAR_EDGE_WIDTHS_ 6

/* A period that puts the legs on a new trajectory has time for only this many edges. It must be at
 * least 3, because each leg may need a correction pulse. With two levels, 3 raises the peaks. */
#if PWMX_LEVELS > 2U
#define PWMX_BUSY_EDGES_ 3U
#else
#define PWMX_BUSY_EDGES_ 4U
#endif

/* Returns the tick at which to start a pulse of `width` [tick] that is due at `tick`. Where time is
 * short, a pulse is delayed whole until it ends with the period. That keeps its volt-seconds, and
 * leaves its second edge to the next period. */
PWMX_INLINE_ int32_t pwmx_pulse_start_(pwmx_period_context_t_ *context, int32_t tick, int32_t width)
{
    int32_t start = tick;
    if (context->edges_left <= PWMX_BUSY_EDGES_) {
        const int32_t latest = pwmx_last_pulse_start_(context->state, width);
        if (latest > tick) {
            start = latest;
            context->flags |= PWMX_FLAG_DELAYED;
        }
    }
    return start;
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
        if ((width > min_width) && (edge->tick > width) && (leg->earliest_tick <= state->last_tick)
            && (leg->bucket_level < (state->bucket_size / 2))) {
            (void)pwmx_make_edge_now_(
                context, k, pwmx_pulse_start_(context, leg->earliest_tick, width), rise);
            context->edges_left--;
            if (PWMX_LEVELS == 2U) {
                pwmx_return_to_missed_edge_(&leg->cursor, trajectory, leg->cursor.index);
            }
            (void)pwmx_update_next_edge_(context, trajectory, k);
        }
    }
}

PWMX_INLINE_ bool pwmx_is_zero_vector_(const pwmx_modulator_t *state)
{
    const int32_t level = state->legs[0].level;
    return (state->legs[1].level == level) && (state->legs[2].level == level);
}

/* Returns the tick at which leg k's edge leaves that leg with `common_error` [level*tick]. */
PWMX_INLINE_ int32_t pwmx_ideal_tick_(
    const pwmx_period_context_t_ *context, uint32_t k, int32_t common_error)
{
    const pwmx_next_edge_t_ *edge = &context->next_edges[k];
#if PWMX_LEVELS > 2U
    const int32_t shift = edge->rise * (edge->error - edge->added_flux - common_error);
    /* Beyond max_shift two edges move together, so half of the further shift is enough. */
    return edge->tick + ((shift > edge->max_shift) ? ((shift + edge->max_shift) / 2) : shift);
#else
    return edge->tick + (edge->rise * (edge->error - common_error));
#endif
}

/* The earliest of the three legs' next edges. */
typedef struct {
    uint32_t leg;       /* PWMX_NO_LEG_ if there is none */
    int32_t tick;       /* [tick] when it may be commanded */
    int32_t ideal_tick; /* [tick] when it should reach the load */
} pwmx_first_edge_t_;

/* Finds the edge that is commanded first, from tick `from` to before `until`. If several are
 * overdue, the most overdue goes first, so that the others can match its error. */
PWMX_INLINE_ pwmx_first_edge_t_ pwmx_find_first_edge_(
    pwmx_period_context_t_ *context, int32_t from, int32_t until)
{
    pwmx_next_edge_t_ *edges = context->next_edges;
    const pwmx_next_edge_t_ *later = (edges[0].tick > edges[1].tick) ? &edges[0] : &edges[1];
    /* The leg whose edge comes last sets the error that the other two match. */
    const int32_t common_error = (edges[2].tick > later->tick) ? edges[2].error : later->error;
    const int32_t ideal_ticks[3] = {pwmx_ideal_tick_(context, 0U, common_error),
        pwmx_ideal_tick_(context, 1U, common_error), pwmx_ideal_tick_(context, 2U, common_error)};
    const int32_t first_ideal =
        pwmx_min_(pwmx_min_(ideal_ticks[0], ideal_ticks[1]), ideal_ticks[2]);
    int32_t horizon = until + context->dead_time; /* a late edge is commanded before its time */
    pwmx_first_edge_t_ first;
    first.leg = PWMX_NO_LEG_;
    first.tick = until;
    first.ideal_tick = -INT32_MAX;
    if (first_ideal < horizon) {
        const int32_t soonest = pwmx_max_(first_ideal - context->dead_time, from);
        /* The earliest leg is tried first. If nothing holds it back, the others are not tried. A
         * later edge is then predicted after the edges before it, which change its ripple. */
        uint32_t k = pwmx_earliest_leg_(ideal_ticks[0], ideal_ticks[1], ideal_ticks[2]);
        uint32_t i;
        for (i = 0U; i < 3U; i++) {
            const int32_t ideal = ideal_ticks[k];
            if (ideal < horizon) {
                int32_t allowed;
                if (edges[k].dead_time < 0) {
                    edges[k].dead_time =
                        pwmx_dead_time_delay_(context, k, pwmx_max_(ideal, from), edges[k].rise);
                }
                allowed = pwmx_first_allowed_tick_(
                    context, k, pwmx_max_(ideal - edges[k].dead_time, from));
                if ((allowed < first.tick)
                    || ((allowed == first.tick) && (ideal < first.ideal_tick))) {
                    first.leg = k;
                    first.tick = allowed;
                    first.ideal_tick = ideal;
                    horizon = allowed + context->dead_time;
                    if ((allowed == soonest) && (ideal == first_ideal)) {
                        break;
                    }
                }
            }
            k = (k == 2U) ? 0U : (k + 1U);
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
    return (pwmx_tick_of_angle_(context, k, pwmx_edge_angle_(trajectory, last))
               > context->next_edges[k].tick)
        ? last
        : leg->cursor.index;
}

/* Returns whether the edge after a leg's next one takes it back to its present level. */
PWMX_INLINE_ bool pwmx_starts_pulse_(const pwmx_leg_state_t_ *leg)
{
#if PWMX_LEVELS > 2U
    return leg->level
        == (pwmx_is_off_level_(leg) ? leg->cursor.level_after : leg->cursor.following_level);
#else
    (void)leg;
    return true;
#endif
}

/* Returns the earliest nominal tick of the three legs' next edges. */
PWMX_INLINE_ int32_t pwmx_earliest_edge_tick_(const pwmx_next_edge_t_ edges[3])
{
    return pwmx_min_(pwmx_min_(edges[0].tick, edges[1].tick), edges[2].tick);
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
    while ((zero_middle < 0) && (context->edges_left != 0U)) {
        const pwmx_first_edge_t_ first = pwmx_find_first_edge_(context, from, until);
        const uint32_t k = first.leg;
        int32_t tick = first.tick;
        pwmx_leg_state_t_ *leg;
        int32_t width;      /* [tick] of the pulse that this edge starts */
        uint32_t following; /* the index of the edge after this one */
        uint32_t skip_to;   /* the index to skip to, or the leg's own to skip nothing */
        if (k == PWMX_NO_LEG_) {
            break;
        }
        leg = &state->legs[k];
        following = pwmx_is_off_level_(leg) ? leg->cursor.index
                                            : pwmx_index_after_(trajectory, leg->cursor.index);
        /* The width counts from ideal_tick, because a pulse that starts late also ends late. */
        width = pwmx_tick_of_angle_(context, k,
                    pwmx_is_off_level_(leg) ? leg->cursor.angle : leg->cursor.following_angle)
            - first.ideal_tick;
        skip_to = leg->cursor.index;
        if (!pwmx_starts_pulse_(leg)) {
            /* Neither edge can be left out. */
        } else if (width < (state->min_pulse / 2)) {
            /* Leaving this pulse out is a smaller error than widening it to min_pulse. */
            skip_to = pwmx_index_after_(trajectory, following);
            context->flags |= PWMX_FLAG_DELAYED;
        } else if (((context->out->legs[k].count + 1U) == state->edge_limit)
            && (width < (state->period - tick))) {
            /* The edge limit leaves no room for the pulse's end, so the whole pulse is delayed
             * until it ends with the period. */
            tick = pwmx_last_pulse_start_(state, width);
            skip_to = pwmx_last_needed_edge_(context, trajectory, k);
            context->flags |= PWMX_FLAG_DELAYED | state->edge_limit_flag;
        } else {
            tick = pwmx_pulse_start_(context, tick, width);
        }
        if ((skip_to != leg->cursor.index) && (skips_left != 0U)) {
            following = skip_to;
            skips_left--;
        } else {
            pwmx_make_edge_(context, k, tick, edges[k].rise, edges[k].dead_time);
        }
        context->edges_left--;
        pwmx_set_cursor_(&leg->cursor, trajectory, following);
        (void)pwmx_update_next_edge_(context, trajectory, k);
        if (stop_at_zero && pwmx_is_zero_vector_(state)) {
            const int32_t end = pwmx_earliest_edge_tick_(edges);
            zero_middle = tick + pwmx_max_(pwmx_min_((end - tick) / 2, state->mean_pulse), 0);
        }
    }
    if ((context->edges_left == 0U) && (pwmx_earliest_edge_tick_(edges) < until)) {
        context->flags |= PWMX_FLAG_DELAYED; /* that edge is left to the next period */
    }
    return zero_middle;
}
