/* Predicts the delay that the dead time gives an edge. While both switches are off, the current
 * chooses the leg's level. So an edge is late if it rises and the current flows out of the leg, or
 * if it falls and the current flows in. The planner commands such an edge earlier. */
#pragma once
#include "ripple.h"

/* The current's sign is certain if the current exceeds 1/4 of its fundamental part, plus half of
 * what one level adds to it in a dead time. That allows for noise, and an inductance 20 % off. */
#define PWMX_UNCERTAINTY_DIVISOR_ 4
/* The time constant [edge] of late_fraction. */
#define PWMX_LATE_FILTER_EDGES_ 128
/* At light load few edges are late, so moving a wrong edge could be worse than moving none. While
 * late_fraction [Q12] is below FEW_LATE_EDGES, only edges that are surely late are moved. Above
 * MANY_LATE_EDGES, every edge that seems late is moved, because the gain then exceeds the cost of
 * wrong guesses. */
#define PWMX_FEW_LATE_EDGES_ 128  /* = 2^12 / 32 */
#define PWMX_MANY_LATE_EDGES_ 384 /* = 3 * 2^12 / 32 */
/* Around zero current, the delay grows from nothing to the whole dead time, so that noise does not
 * make an edge jump. That range is 1/4 of the current that one level adds in a dead time. */
#define PWMX_FADE_DIVISOR_ 4

/* Returns the delay [tick] of an edge of leg k that is to reach the load at `tick`. */
PWMX_LOCAL_ int32_t pwmx_predict_delay_(
    const pwmx_period_context_t_ *context, uint32_t k, int32_t tick, int32_t rise)
{
    pwmx_modulator_t *state = context->state;
    const int32_t middle =
        tick - (state->dead_time / 2); /* of the dead time, if the edge is moved */
    /* All of these are currents times the inductance [level*tick]. */
    const int32_t fundamental = pwmx_project_(
        state->current, state->current_angle + pwmx_leg_phase_change_(context, k, middle));
    const int32_t opposing = rise * (fundamental + pwmx_leg_ripple_(context, k, middle));
    const int32_t uncertainty =
        (pwmx_abs_(fundamental) / PWMX_UNCERTAINTY_DIVISOR_) + (state->dead_time / 2);
    const int32_t fade = (state->dead_time / PWMX_FADE_DIVISOR_) + 1;
    const int32_t margin = /* [Q12] the part of that uncertainty which the current must exceed */
        pwmx_min_(
            pwmx_max_(PWMX_MANY_LATE_EDGES_ - (state->late_fraction / PWMX_LATE_FILTER_EDGES_), 0)
                * (PWMX_Q12_ONE_ / (PWMX_MANY_LATE_EDGES_ - PWMX_FEW_LATE_EDGES_)),
            PWMX_Q12_ONE_);
    const int32_t excess = (opposing + (fade / 2)) - pwmx_multiply_q12_(uncertainty, margin);
    int32_t delay = 0;
    state->late_fraction += ((opposing > uncertainty) ? PWMX_Q12_ONE_ : 0)
        - (state->late_fraction / PWMX_LATE_FILTER_EDGES_);
    if (excess >= fade) {
        delay = state->dead_time;
    } else if (excess > 0) {
        delay = pwmx_multiply_q12_(state->dead_time, pwmx_ratio_q12_(excess, fade));
    } else {
        /* The current takes the leg to its new level at once. */
    }
    return delay;
}

/* Returns the predicted delay [tick], or 0 if the dead time is not being compensated. */
PWMX_INLINE_ int32_t pwmx_dead_time_delay_(
    const pwmx_period_context_t_ *context, uint32_t k, int32_t tick, int32_t rise)
{
    return (context->dead_time != 0) ? pwmx_predict_delay_(context, k, tick, rise) : 0;
}
