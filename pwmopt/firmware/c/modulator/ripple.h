/* The parts of one leg's current at any tick near the period: a sinusoid, and the ripple. */
#pragma once
#include "command.h"

/* Returns the phase [turn Q32] of leg k at `tick`, minus that of leg a at the period's start. */
PWMX_INLINE_ uint32_t pwmx_leg_phase_change_(
    const pwmx_period_context_t_ *context, uint32_t k, int32_t tick)
{
    return (context->direction * context->angle_per_tick * pwmx_to_unsigned_(tick))
        - (k * PWMX_THIRD_TURN_);
}

/* Returns the real part of a vector, after it is turned by `angle` [turn Q32]. The vector's two
 * components must be under 2^28. */
PWMX_LOCAL_ int32_t pwmx_project_(const int32_t vector[2], uint32_t angle)
{
    return pwmx_mulhi_s32_(4 * vector[0], pwmx_coarse_sine_(angle + PWMX_QUARTER_TURN_))
        - pwmx_mulhi_s32_(4 * vector[1], pwmx_coarse_sine_(angle));
}

/* Returns the ripple [level*tick] of the flux in phase k of the load at `tick`, if the legs keep
 * their levels. The tick may be negative, back to the last edge. */
PWMX_LOCAL_ int32_t pwmx_leg_ripple_(
    const pwmx_period_context_t_ *context, uint32_t k, int32_t tick)
{
    const pwmx_leg_state_t_ *legs = context->state->legs;
    const int32_t mean_m = /* [Q30] */
        pwmx_mean_m_(context, context->angle_per_tick * pwmx_to_unsigned_(pwmx_abs_(tick)));
    const int32_t cosine = pwmx_coarse_sine_(
        context->phase + pwmx_leg_phase_change_(context, k, tick / 2) + PWMX_QUARTER_TURN_);
    const int32_t voltage = /* [V0 Q27] */
        pwmx_mulhi_s32_(pwmx_mulhi_s32_(mean_m, cosine), PWMX_INVERSE_SQRT3_);
    const int32_t flux_sum = legs[0].flux_error + legs[1].flux_error + legs[2].flux_error
        + ((legs[0].level + legs[1].level + legs[2].level) * tick);
    return ((legs[k].flux_error + (legs[k].level * tick)) - (flux_sum / 3))
        - pwmx_mulhi_rounded_(8 * PWMX_LEVEL_STEPS_ * voltage, 4 * tick); /* Q30 times Q2 */
}
