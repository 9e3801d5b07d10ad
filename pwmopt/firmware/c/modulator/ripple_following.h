/* Decides how much of a periodic ripple on m a pattern's edges follow.
 *
 * An edge cancels the flux error of its own instant, and that correction stays until later edges.
 * If the ripple has reversed by then, the correction adds to the error. That happens when the
 * ripple is fast, and near six-step, where a leg has no edge for a long time. So the modulator
 * measures how well its corrections match the ripple's flux. Where they match badly, it hides a
 * part of that flux from flux tracking. */
#pragma once
#include "command.h"

/* A correction with a match of 1/2 leaves as much error as no correction. The followed part
 * therefore starts to grow at that match [Q12], and the slope makes it 1 at a match of 5/6. */
#define PWMX_BREAK_EVEN_MATCH_ 2048 /* = 2^12 / 2 */
#define PWMX_FOLLOWING_SLOPE_ 3
/* The minimum part [Q12] that is followed, because the match cannot be measured with none. */
#define PWMX_MIN_FOLLOWED_ 512 /* = 2^12 / 8 */
/* The match is measured once in this many periods. It is odd, so that the lines take turns. */
#define PWMX_MATCH_PERIODS_ 3U
/* Fluxes are compared in units of mean_pulse divided by this, up to MAX_MATCH_UNITS. A ripple of 1
 * % is then about ten units or more, and a window's sums fit 32 bits. */
#define PWMX_UNITS_PER_MEAN_PULSE_ 4096
#define PWMX_MAX_MATCH_UNITS_ 8192     /* = 2^13 */
#define PWMX_MAX_MATCH_SUM_ 0x20000000 /* = 2^29 */
/* Converts a fraction from [Q12] to [Q32]. */
#define PWMX_Q32_PER_Q12_ 0x100000 /* = 2^(32 - 12) */

/* Discards the ripple's flux, which flux tracking then sees. */
PWMX_LOCAL_ void pwmx_clear_ripple_flux_(pwmx_modulator_t *state)
{
    uint32_t k;
    for (k = 0U; k < 3U; k++) {
        state->legs[k].hidden_flux = 0;
    }
    state->following.fluxes[0] = 0;
    state->following.fluxes[1] = 0;
}

/* Ends a window of measurement. `has_ripple` says whether m has a ripple. */
PWMX_LOCAL_ void pwmx_adapt_following_(pwmx_modulator_t *state, bool has_ripple)
{
    pwmx_ripple_following_t_ *following = &state->following;
    if (!has_ripple) {
        following->followed = PWMX_Q12_ONE_;
        pwmx_clear_ripple_flux_(state);
    } else if (following->square_sum > 0) {
        /* The corrections are those of the followed part, so their match is divided by it. */
        const int32_t match = pwmx_ratio_q12_(
            pwmx_ratio_q12_(pwmx_clamp_magnitude_(following->match_sum, following->square_sum),
                following->square_sum),
            following->followed);
        const int32_t wanted = PWMX_FOLLOWING_SLOPE_ * (match - PWMX_BREAK_EVEN_MATCH_);
        following->followed =
            (following->followed + pwmx_max_(pwmx_min_(wanted, PWMX_Q12_ONE_), PWMX_MIN_FOLLOWED_)
                + 1)
            / 2;
    } else {
        /* No pattern ran in this window. */
    }
    following->has_ripple = has_ripple;
    following->match_sum = 0;
    following->square_sum = 0;
}

/* Adds this period to the window's sums, for line a-c or b-c in turn. The sums stop when full.
 * next_edges must be up to date. */
PWMX_INLINE_ void pwmx_measure_match_(const pwmx_period_context_t_ *context)
{
    pwmx_ripple_following_t_ *following = &context->state->following;
    following->sample++;
    if (following->has_ripple && ((following->sample % PWMX_MATCH_PERIODS_) == 0U)
        && (following->square_sum < PWMX_MAX_MATCH_SUM_)) {
        const uint32_t k = following->sample % 2U;
        const int32_t unit = (context->state->mean_pulse / PWMX_UNITS_PER_MEAN_PULSE_) + 1;
        /* [level*tick] the flux that the moved edges have added. */
        const int32_t correction = (context->next_edges[k].error - context->next_edges[2].error)
            + (following->fluxes[k] - context->state->legs[k].hidden_flux);
        const int32_t flux =
            pwmx_clamp_magnitude_(following->fluxes[k] / unit, PWMX_MAX_MATCH_UNITS_);
        following->square_sum += flux * flux;
        following->match_sum = pwmx_clamp_magnitude_(following->match_sum
                + (flux * pwmx_clamp_magnitude_(correction / unit, PWMX_MAX_MATCH_UNITS_)),
            PWMX_MAX_MATCH_SUM_);
    }
}

/* Adds the ripple's part of a period's `commanded` flux [level*tick Q32] to `fluxes`. These decay
 * over a turn, so that whatever is slower than the fundamental is always followed. */
PWMX_INLINE_ void pwmx_add_ripple_flux_(
    const pwmx_period_context_t_ *context, const int64_t commanded[2])
{
    pwmx_modulator_t *state = context->state;
    pwmx_ripple_following_t_ *following = &state->following;
    if (!following->has_ripple) {
        /* The fluxes are zero. */
    } else if (context->ticks_per_turn == 0) {
        pwmx_clear_ripple_flux_(state); /* the carrier follows all of the ripple */
    } else {
        const int32_t m = pwmx_to_signed_(context->m);
        /* [Q32] the ripple's part of m. It is at most 1/8, so the dividend fits 32 bits. */
        const int32_t part = PWMX_Q32_PER_Q12_
            * ((PWMX_Q12_ONE_
                   * pwmx_clamp_magnitude_(m - pwmx_to_signed_(state->filtered_m), m / 8))
                / (m + 1));
        const int32_t decay = pwmx_to_signed_(context->abs_advance % PWMX_HALF_TURN_); /* [Q32] */
        const int32_t hidden =
            (PWMX_Q32_PER_Q12_ / 2) * (PWMX_Q12_ONE_ - following->followed); /* [Q31] */
        uint32_t k;
        for (k = 0U; k < 2U; k++) {
            following->fluxes[k] += pwmx_mulhi_rounded_(pwmx_integer_part_(commanded[k]), part)
                - pwmx_mulhi_rounded_(following->fluxes[k], decay);
            state->legs[k].hidden_flux = pwmx_mulhi_s32_(2 * following->fluxes[k], hidden);
        }
    }
}
