/* Decides how much of a ripple on m a pattern's edges follow.
 *
 * An edge cancels the flux error of its own instant, and that correction stays until later edges.
 * If the ripple has reversed by then, the correction adds to the error. This happens when the
 * ripple is fast, or near six-step, where a leg has no edge for a long time. So the modulator
 * measures how well its corrections match the ripple's flux, and hides a part of that flux from
 * flux tracking where they match badly. */
#pragma once
#include "command.h"

#ifndef TUNE_R0
#define TUNE_R0 2048
#define TUNE_R1 3
#endif
/* The least part [Q12] that is followed. The match cannot be measured with none. */
#define PWMX_MIN_FOLLOWED_ 512 /* = 2^12 / 8 */

/* Returns twice the scalar product of two space vectors, each given by its lines a-c and b-c. */
PWMX_INLINE_ int64_t pwmx_scalar_product_(const int32_t x[2], const int32_t y[2])
{
    return ((int64_t)x[0] * ((2 * y[0]) - y[1])) + ((int64_t)x[1] * ((2 * y[1]) - y[0]));
}

/* Adds this period to the sums. next_edges must be up to date. */
PWMX_INLINE_ void pwmx_correlate_ripple_(const pwmx_period_context_t_ *context)
{
    pwmx_ripple_following_t_ *following = &context->state->following;
    const pwmx_next_edge_t_ *edges = context->next_edges;
    int32_t corrections[2]; /* [level*tick] the flux that the moved edges have added */
    uint32_t k;
    for (k = 0U; k < 2U; k++) {
        corrections[k] = (edges[k].error - edges[2].error) + (following->fluxes[k] - following->hidden[k]);
    }
    following->match_sum += pwmx_scalar_product_(corrections, following->fluxes);
    following->square_sum += pwmx_scalar_product_(following->fluxes, following->fluxes);
}

PWMX_LOCAL_ void pwmx_adapt_following_(pwmx_ripple_following_t_ *f)
{
    if (f->square_sum > 0) {
        double rho = (double)f->match_sum / f->square_sum * 4096 / f->followed * 4096;
        double w = (rho - TUNE_R0) * TUNE_R1;
        w = w < 512 ? 512 : w > 4096 ? 4096 : w;
#ifdef TUNE_PRINT
        __builtin_printf("%.2f ", rho/4096);
#endif
        f->followed = (f->followed + (int)w) / 2;
    }
    f->match_sum = 0; f->square_sum = 0;
}

PWMX_INLINE_ void pwmx_integrate_m_ripple_(const pwmx_period_context_t_ *context, const int64_t commanded[2])
{
    pwmx_ripple_following_t_ *following = &context->state->following;
    const int32_t m = pwmx_to_signed_(context->m);
    const int32_t part = pwmx_ratio_q12_(m - context->state->m_ripple.steady_m, pwmx_max_(m, 60000));
    uint32_t k;
    for (k = 0U; k < 2U; k++) {
        following->fluxes[k] += pwmx_multiply_q12_(pwmx_integer_part_(commanded[k]), part) - pwmx_mulhi_rounded_(following->fluxes[k], pwmx_to_signed_(context->abs_advance));
        if (context->ticks_per_turn == 0 || context->state->m_ripple.amplitude == 0) following->fluxes[k] = 0;
        following->hidden[k] = pwmx_multiply_q12_(following->fluxes[k], PWMX_Q12_ONE_ - following->followed);
    }
}
