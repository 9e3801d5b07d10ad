/* Integrates the charge that the legs draw from the neutral point, with no sensor.
 *
 * The neutral point gives the current of the legs that are on the middle level. That current has
 * three parts: one in phase with the voltage, one in quadrature, and the ripple. The sizes of the
 * first two are unknown, so each part has its own integral, for a current of 1. If all three
 * integrals stay bounded, the charge does so too, whatever the load. */
#pragma once
#include "ripple.h"

#if PWMX_LEVELS > 2U
/* The limit [tick] on each integral. It keeps their sums within 32 bits. */
#define PWMX_MAX_CHARGE_ 0x8000000 /* = 2^27 */
/* The limit [Q12] on a flux over reference_flux. No real ripple comes near it. */
#define PWMX_MAX_RELATIVE_FLUX_ 32768 /* = 8 * 2^12 */

/* Returns a flux [level*tick] over reference_flux [Q12]. */
PWMX_LOCAL_ int32_t pwmx_relative_flux_(const pwmx_neutral_point_t_ *neutral, int32_t flux)
{
    return pwmx_ratio_q12_(pwmx_clamp_magnitude_(flux, 8 * neutral->reference_flux), neutral->reference_flux);
}

/* Adds to `charges` [tick] what the legs draw from last_edge_tick to `tick`. */
PWMX_LOCAL_ void pwmx_add_charges_(
    const pwmx_period_context_t_ *context, int32_t tick, int32_t charges[3])
{
    const pwmx_modulator_t *state = context->state;
    const bool a_is_middle = state->legs[0].level == 1;
    const bool b_is_middle = state->legs[1].level == 1;
    const bool c_is_middle = state->legs[2].level == 1;
    if ((a_is_middle != b_is_middle) || (b_is_middle != c_is_middle)) {
        /* The three currents add up to zero, so two legs draw minus the current of the third. */
        const uint32_t k = (a_is_middle == b_is_middle) ? 2U : ((a_is_middle == c_is_middle) ? 1U : 0U);
        const int32_t span = tick - state->neutral.last_edge_tick;
        const int32_t middle = tick - (span / 2);
        const int32_t duration = (state->legs[k].level == 1) ? span : -span;
        const uint32_t angle = context->phase + pwmx_leg_phase_change_(context, k, middle);
        int32_t currents[3]; /* [Q30] */
        uint32_t i;
        currents[0] = pwmx_sine_(angle + PWMX_QUARTER_TURN_);
        currents[1] = -pwmx_sine_(angle);
        charges[0] += pwmx_mulhi_rounded_(4 * duration, currents[0]);
        charges[1] += pwmx_mulhi_rounded_(4 * duration, currents[1]);
        charges[2] += pwmx_multiply_q12_(duration, pwmx_relative_flux_(&state->neutral, pwmx_leg_ripple_(context, state->legs, k, middle)));
        for (i = 0U; i < 3U; i++) {
            charges[i] = pwmx_clamp_magnitude_(charges[i], PWMX_MAX_CHARGE_);
        }
    }
}

/* Brings the integrals up to `tick`. It must be called before each edge. */
PWMX_INLINE_ void pwmx_integrate_charge_(const pwmx_period_context_t_ *context, int32_t tick)
{
    pwmx_neutral_point_t_ *neutral = &context->state->neutral;
    pwmx_add_charges_(context, tick, neutral->charges);
    neutral->last_edge_tick = tick;
}
#endif
