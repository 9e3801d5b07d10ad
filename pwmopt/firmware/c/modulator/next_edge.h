/* Keeps each leg's place on a trajectory, and works out when its next edge is due.
 *
 * Each leg stores the index of its next edge, so a change of m or phase cannot make it repeat an
 * edge. Its error is the flux by which it would miss the trajectory if that edge came at its
 * nominal time.
 *
 * A leg may be on another level than the pattern's. With two levels, it then goes back to the edge
 * that it has missed. With three levels there may be no such edge, so the leg gets an extra edge as
 * soon as it may switch. */
#pragma once
#include "flux_trajectory.h"

/* Makes the edge with this index a leg's next one. */
PWMX_LOCAL_ void pwmx_set_cursor_(
    pwmx_edge_cursor_t_ *cursor, const pwmx_flux_trajectory_t_ *trajectory, uint32_t index)
{
    const uint32_t following = pwmx_index_after_(trajectory, index);
    cursor->index = index;
    cursor->lookback = 0U;
    cursor->angle = pwmx_edge_angle_(trajectory, index);
    cursor->following_angle = pwmx_edge_angle_(trajectory, following);
    cursor->flux = pwmx_flux_at_edge_(trajectory, index);
    cursor->level_before = pwmx_level_before_(trajectory, index);
#if PWMX_LEVELS > 2U
    cursor->level_after = pwmx_new_level_(trajectory, index);
    cursor->following_level = pwmx_new_level_(trajectory, following);
#endif
}

/* Reads the legs' next edges again, after their trajectory has been rebuilt. */
PWMX_INLINE_ void pwmx_refresh_cursors_(
    pwmx_modulator_t *state, const pwmx_flux_trajectory_t_ *trajectory)
{
    uint32_t k;
    for (k = 0U; k < 3U; k++) {
        pwmx_edge_cursor_t_ *cursor = &state->legs[k].cursor;
        const uint32_t lookback = cursor->lookback;
        pwmx_set_cursor_(cursor, trajectory, cursor->index);
        cursor->lookback = lookback;
    }
}

/* Returns whether a three-level leg is off the pattern's level, and so needs an extra edge. */
PWMX_INLINE_ bool pwmx_is_off_level_(const pwmx_leg_state_t_ *leg)
{
    return (PWMX_LEVELS > 2U) && (leg->cursor.level_before != leg->level);
}

/* Returns the tick at which leg k reaches an own angle [turn Q32]. */
PWMX_INLINE_ int32_t pwmx_tick_of_angle_(
    const pwmx_period_context_t_ *context, uint32_t k, uint32_t angle)
{
    return pwmx_angle_to_ticks_(context, pwmx_angle_between_(context->leg_angles[k], angle));
}

#if PWMX_LEVELS > 2U
/* Makes next_edges[k] the extra edge of a leg that is off the pattern's level. Its error includes
 * the flux that the leg loses until it is back on that level. */
PWMX_LOCAL_ void pwmx_use_extra_edge_(pwmx_period_context_t_ *context, uint32_t k)
{
    pwmx_next_edge_t_ *edge = &context->next_edges[k];
    const pwmx_leg_state_t_ *leg = &context->state->legs[k];
    const int32_t min_pulse = context->state->min_pulse;
    const int32_t level_error = leg->cursor.level_before - leg->level;
    edge->rise = pwmx_clamp_magnitude_(level_error, 1);
    edge->max_shift = INT32_MAX;
    if (level_error != edge->rise) {
        edge->max_shift = 0; /* a second extra edge follows at once */
    } else if (leg->cursor.level_after != leg->level) {
        edge->max_shift = (edge->tick - leg->earliest_tick) - min_pulse;
    } else {
        /* The two edges make a pulse, so there is no limit. */
    }
    edge->tick = leg->earliest_tick;
    edge->error -= (level_error * leg->earliest_tick) + ((level_error - edge->rise) * min_pulse);
}
#endif

/* Computes next_edges[k] from the leg's cursor and flux_error, and returns its tick. */
PWMX_LOCAL_ int32_t pwmx_update_next_edge_(
    pwmx_period_context_t_ *context, const pwmx_flux_trajectory_t_ *trajectory, uint32_t k)
{
    pwmx_next_edge_t_ *edge = &context->next_edges[k];
    const pwmx_leg_state_t_ *leg = &context->state->legs[k];
    const pwmx_edge_cursor_t_ *cursor = &leg->cursor;
    const int32_t voltage = pwmx_level_voltage_(cursor->level_before); /* [V0/2] */
    /* [turn Q30] a missed edge can be half a turn in the past. */
    const int32_t angle =
        pwmx_angle_between_(context->leg_angles[k] - cursor->lookback, cursor->angle)
        - pwmx_to_signed_(PWMX_Q32_TO_Q30_(cursor->lookback));
    /* [V0/2*turn Q30] the flux error that the pattern itself has here. */
    const int32_t ripple = (cursor->flux - (voltage * angle))
        - pwmx_mulhi_s32_(trajectory->flux_amplitude, context->unit_fluxes[k]);
    edge->tick = pwmx_angle_to_ticks_(context, angle);
    /* The factor is V0/2 times a turn, in [level*tick Q2]. */
    edge->error = (leg->flux_error + leg->hidden_flux)
        - pwmx_mulhi_s32_(ripple, 2 * PWMX_LEVEL_STEPS_ * context->ticks_per_turn);
    edge->dead_time = -1;
#if PWMX_LEVELS > 2U
    edge->added_flux = 0;
    if (pwmx_is_off_level_(leg)) {
        pwmx_use_extra_edge_(context, k);
    } else {
        edge->rise = cursor->level_after - leg->level;
        edge->max_shift = INT32_MAX; /* if this edge and the following one make a pulse */
        if (cursor->following_level != leg->level) {
            edge->max_shift =
                (pwmx_tick_of_angle_(context, k, cursor->following_angle) - edge->tick)
                - context->state->min_pulse;
        }
    }
#else
    edge->rise = -voltage;
#endif
    return edge->tick;
}

/* Makes a two-level leg that is off the pattern's level go back to the edge before `index`. */
PWMX_INLINE_ void pwmx_return_to_missed_edge_(
    pwmx_edge_cursor_t_ *cursor, const pwmx_flux_trajectory_t_ *trajectory, uint32_t index)
{
    pwmx_set_cursor_(cursor, trajectory, pwmx_index_before_(trajectory, index));
    cursor->lookback = PWMX_HALF_TURN_;
}

/* Finds leg k's next edge again, from its angle at `tick`, and computes next_edges[k]. */
PWMX_LOCAL_ void pwmx_synchronise_leg_(pwmx_period_context_t_ *context,
    const pwmx_flux_trajectory_t_ *trajectory, uint32_t k, int32_t tick)
{
    pwmx_leg_state_t_ *leg = &context->state->legs[k];
    const uint32_t index = pwmx_first_edge_after_(
        trajectory, context->leg_angles[k] + (context->angle_per_tick * (uint32_t)tick));
    if ((PWMX_LEVELS == 2U) && (pwmx_level_before_(trajectory, index) != leg->level)) {
        pwmx_return_to_missed_edge_(&leg->cursor, trajectory, index);
    } else {
        pwmx_set_cursor_(&leg->cursor, trajectory, index);
    }
    (void)pwmx_update_next_edge_(context, trajectory, k);
}

PWMX_LOCAL_ void pwmx_synchronise_all_legs_(
    pwmx_period_context_t_ *context, const pwmx_flux_trajectory_t_ *trajectory, int32_t tick)
{
    uint32_t k;
    for (k = 0U; k < 3U; k++) {
        pwmx_synchronise_leg_(context, trajectory, k, tick);
    }
}

/* Returns whether an edge at `tick` is long overdue, or much more than half a turn ahead. */
PWMX_LOCAL_ bool pwmx_is_out_of_range_(
    const pwmx_period_context_t_ *context, const pwmx_flux_trajectory_t_ *trajectory, int32_t tick)
{
    /* [tick] twice the phase tolerance, since half of a Q32 value is read as Q30. */
    const int32_t tolerance =
        pwmx_angle_to_ticks_(context, pwmx_to_signed_(pwmx_phase_tolerance_(trajectory) / 2U));
    return (tick < -tolerance) || (tick > ((context->ticks_per_turn / 2) + tolerance));
}

/* Computes next_edges for all legs. A leg is synchronised if it is off level, or if its edge is out
 * of range. */
PWMX_INLINE_ void pwmx_update_all_next_edges_(
    pwmx_period_context_t_ *context, const pwmx_flux_trajectory_t_ *trajectory)
{
    const uint32_t half_turn = pwmx_to_unsigned_(context->ticks_per_turn) / 2U;
    uint32_t k;
    for (k = 0U; k < 3U; k++) {
        bool is_lost = pwmx_is_off_level_(&context->state->legs[k]);
        if (!is_lost) {
            const int32_t tick = pwmx_update_next_edge_(context, trajectory, k);
            /* The first test is the quicker one, and it nearly always settles the question. */
            is_lost = (pwmx_to_unsigned_(tick) > half_turn)
                && pwmx_is_out_of_range_(context, trajectory, tick);
        }
        if (is_lost) {
            pwmx_synchronise_leg_(context, trajectory, k, 0);
        }
    }
}
