/* Predicts the delay that the dead time gives an edge. While both switches are off, the current
 * chooses the leg's level. So an edge is late if it rises and the current flows out of the leg, or
 * if it falls and the current flows in. The planner commands such an edge earlier. */
#pragma once
#include "command.h"

/* The predicted current is uncertain by the ripple over this, mostly because the inductance is. */
#define PWMX_RIPPLE_MARGIN_DIVISOR_ 4
#ifndef TUNE_A
#define TUNE_A 3
#define TUNE_B 4
#endif

/* Returns leg k's fundamental current times the inductance [level*tick], at `tick`. */
PWMX_INLINE_ int32_t pwmx_fundamental_current_(
    const pwmx_period_context_t_ *context, uint32_t k, int32_t tick)
{
    const pwmx_modulator_t *state = context->state;
    const uint32_t angle = state->current_angle + pwmx_leg_phase_change_(context, k, tick);
    return pwmx_mulhi_s32_(state->current[0], pwmx_sine_(angle + PWMX_QUARTER_TURN_))
        - pwmx_mulhi_s32_(state->current[1], pwmx_sine_(angle));
}

/* Returns the delay [tick] of an edge of leg k that is to reach the load at `tick`. Moving an edge
 * that is not late would add an error. So the delay grows from 0 where the current is zero, to the
 * whole dead time where its sign is sure. */
PWMX_LOCAL_ int32_t pwmx_predict_delay_(
    const pwmx_period_context_t_ *context, uint32_t k, int32_t tick, int32_t rise)
{
    const int32_t dead_time = context->state->dead_time;
    const int32_t ripple = pwmx_leg_ripple_(context, context->state->legs, k, tick);
    const int32_t opposing = (rise * (pwmx_fundamental_current_(context, k, tick) + ripple)) + (dead_time / TUNE_A);
    const int32_t margin = (pwmx_abs_(ripple) / TUNE_B) + (dead_time / TUNE_A) + 1;
    int32_t delay = 0;
    if (opposing >= margin) {
        delay = dead_time;
    } else if (opposing > 0) {
        delay = pwmx_multiply_q12_(dead_time, pwmx_ratio_q12_(opposing, margin));
    } else {
        /* The current carries the leg to its new level at once. */
    }
    return delay;
}

/* The same, but 0 if the dead time is not being made up. */
PWMX_INLINE_ int32_t pwmx_dead_time_delay_(
    const pwmx_period_context_t_ *context, uint32_t k, int32_t tick, int32_t rise)
{
    return (context->max_delay != 0) ? pwmx_predict_delay_(context, k, tick, rise) : 0;
}
