/* Integrates the charge that the legs draw from the neutral point, with no sensor.
 *
 * The neutral point gives the current of the legs that are on the middle level. That current has
 * three parts: one in phase with the voltage, one in quadrature, and the ripple. The sizes of the
 * first two are unknown, so each part has its own integral, for a current of 1. If all three
 * integrals stay bounded, the charge stays bounded for any load. */
#pragma once
#include "ripple.h"

#if PWMX_LEVELS > 2U
/* The limit [tick] on each integral. It keeps their sums within 32 bits. */
#define PWMX_MAX_CHARGE_ 0x8000000 /* = 2^27 */
/* The limit on a flux divided by reference_flux. No real ripple comes near it. */
#define PWMX_MAX_RELATIVE_FLUX_ 8
/* A span between two edges is not worth integrating if it is below mean_pulse / MIN_SPAN_DIVISOR.
 * It is then added to the next span. BUSY_SPAN_DIVISOR applies in a period that is short of
 * time. */
#define PWMX_MIN_SPAN_DIVISOR_ 64
#define PWMX_BUSY_SPAN_DIVISOR_ 8

/* Returns a flux [level*tick] divided by reference_flux [Q12]. */
PWMX_INLINE_ int32_t pwmx_relative_flux_(const pwmx_neutral_point_t_ *neutral, int32_t flux)
{
    return pwmx_ratio_q12_(
        pwmx_clamp_magnitude_(flux, PWMX_MAX_RELATIVE_FLUX_ * neutral->reference_flux),
        neutral->reference_flux);
}

/* Adds to `charges` [tick] what the legs draw from last_edge_tick to `tick`. */
PWMX_LOCAL_ void pwmx_add_charges_(
    const pwmx_period_context_t_ *context, int32_t tick, int32_t *charges)
{
    const pwmx_modulator_t *state = context->state;
    const pwmx_leg_state_t_ *legs = state->legs;
    /* The three currents add up to zero, so two legs draw minus the current of the third. */
    const uint32_t k = pwmx_odd_leg_(legs[0].level % 2, legs[1].level % 2, legs[2].level % 2);
    if (k != PWMX_NO_LEG_) {
        const int32_t span = tick - state->neutral.last_edge_tick;
        const int32_t middle = tick - (span / 2);
        const int32_t duration = (legs[k].level == 1) ? span : -span;
        const uint32_t angle = context->phase + pwmx_leg_phase_change_(context, k, middle);
        charges[0] +=
            pwmx_mulhi_rounded_(4 * duration, pwmx_coarse_sine_(angle + PWMX_QUARTER_TURN_));
        charges[1] -= pwmx_mulhi_rounded_(4 * duration, pwmx_coarse_sine_(angle));
        charges[2] += pwmx_multiply_q12_(
            duration, pwmx_relative_flux_(&state->neutral, pwmx_leg_ripple_(context, k, middle)));
    }
}

/* Brings the integrals up to `tick`. It must be called before each edge. */
PWMX_INLINE_ void pwmx_integrate_charge_(const pwmx_period_context_t_ *context, int32_t tick)
{
    pwmx_neutral_point_t_ *neutral = &context->state->neutral;
    const int32_t min_span = context->state->mean_pulse
        / (context->is_busy ? PWMX_BUSY_SPAN_DIVISOR_ : PWMX_MIN_SPAN_DIVISOR_);
    if ((tick - neutral->last_edge_tick) > min_span) {
        pwmx_add_charges_(context, tick, neutral->charges);
        neutral->last_edge_tick = tick;
    }
}
#endif
