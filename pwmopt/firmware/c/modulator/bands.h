/* The bands of the three-level carrier. A leg's band is the pair of adjacent levels between which
 * it switches in a half period of the carrier.
 *
 * Normally the highest leg takes the upper band and the lowest leg the lower band, which is phase
 * disposition. At a low m that would need pulses under min_pulse. There all legs share one band,
 * and step together up through both bands and down again. In both cases, the two halves of the DC
 * link are used equally. */
#pragma once
#include "balancing.h"
#include "edges.h"

#if PWMX_LEVELS > 2U
/* The legs start to share a band when their voltages span less than SHARED_BAND_ON. They stop at
 * SHARED_BAND_OFF. Both are in [level Q4], and correspond to an m of about 0.3. */
#define PWMX_SHARED_BAND_ON_ 8
#define PWMX_SHARED_BAND_OFF_ 10
/* The middle leg's band has a hysteresis of 1/32 of a level, so that noise adds no edges. */
#define PWMX_BAND_HYSTERESIS_DIVISOR_ 32

/* Sets bands, carrier_direction and target_levels for a half period. `required` is the flux
 * [level*tick] that each leg must apply in it. Unless it `has_spare_edge`, a leg changes its band
 * only on the middle level, which is in both. */
PWMX_LOCAL_ void pwmx_choose_bands_(
    pwmx_modulator_t *state, const int32_t required[3], bool has_spare_edge)
{
    const int32_t highest = pwmx_max_(pwmx_max_(required[0], required[1]), required[2]);
    const int32_t span = pwmx_peak_to_peak_(required[0], required[1], required[2]);
    const int32_t level_sum = state->legs[0].level + state->legs[1].level + state->legs[2].level;
    const bool was_shared =
        (state->bands[0] == state->bands[1]) && (state->bands[1] == state->bands[2]);
    const int32_t max_shared_span = (state->carrier_half_period / 16)
        * (was_shared ? PWMX_SHARED_BAND_OFF_ : PWMX_SHARED_BAND_ON_);
    const int32_t hysteresis = state->carrier_half_period / PWMX_BAND_HYSTERESIS_DIVISOR_;
    int32_t high_legs = level_sum; /* becomes the number of legs on their band's upper level */
    uint32_t k;
    for (k = 0U; k < 3U; k++) {
        const int32_t above_centre = (required[k] - highest) + (span / 2);
        bool use_upper = above_centre > ((state->bands[k] > 0) ? -hysteresis : hysteresis);
        if (span < max_shared_span) {
            /* A sum above 4 has most legs on the top level, and a sum of 2 to 4 is near the middle
             * level. From there, the legs continue in the direction in which they came. */
            use_upper = (level_sum > 4) || ((level_sum > 1) && (state->carrier_direction < 0));
        }
        if (!has_spare_edge && (state->legs[k].level != 1)) {
            use_upper = state->legs[k].level > 1;
        }
        state->bands[k] = 0;
        if (use_upper) {
            state->bands[k] = 1;
            high_legs--;
        }
    }
    state->carrier_direction = 1;
    if (high_legs > 1) {
        state->carrier_direction = -1;
    }
    for (k = 0U; k < 3U; k++) {
        state->target_levels[k] = state->bands[k] + ((state->carrier_direction + 1) / 2);
    }
}

/* Chooses the bands if the half period is new. Then it switches each leg that has changed its band
 * to the level from which its carrier edge starts, at tick `from` or as soon as it may.
 * `end_errors` is each leg's flux error [level*tick] at the end of the half period if it does not
 * switch again. This function keeps it up to date. */
PWMX_LOCAL_ void pwmx_move_legs_to_bands_(
    pwmx_period_context_t_ *context, int32_t from, int32_t end_errors[3])
{
    pwmx_modulator_t *state = context->state;
    const int32_t duration = state->carrier_half_end - from;
    const bool is_new_half = state->target_levels[0] < 0;
    bool has_spare_edge = true; /* whether the edge limit allows an edge that changes a band */
    int32_t fluxes[3];          /* [level*tick] */
    int32_t common_mode;
    uint32_t k;
    /* First, `fluxes` is the flux that each leg must still apply. */
    for (k = 0U; k < 3U; k++) {
        fluxes[k] = (state->legs[k].level * duration) - end_errors[k];
    }
    if (is_new_half) {
        has_spare_edge = !state->is_edge_limit_tight && (context->m <= state->max_unaligned_m);
        pwmx_choose_bands_(state, fluxes, has_spare_edge);
    }
    /* Then `fluxes` is the flux that each leg would add to that, if it stayed on its target
     * level. */
    for (k = 0U; k < 3U; k++) {
        fluxes[k] = state->carrier_direction * ((state->target_levels[k] * duration) - fluxes[k]);
    }
    /* A leg's edge is due fluxes[k] - common_mode ticks from now, which centres the three edges. */
    common_mode = pwmx_min_(pwmx_min_(fluxes[0], fluxes[1]), fluxes[2])
        - (pwmx_max_(duration - pwmx_peak_to_peak_(fluxes[0], fluxes[1], fluxes[2]), 0) / 2);
    if (is_new_half) {
        pwmx_balance_carrier_(context, from,
            pwmx_max_(
                duration - pwmx_peak_to_peak_(fluxes[0], fluxes[1], fluxes[2]) - state->min_pulse,
                0)
                / 2);
    }
    for (k = 0U; k < 3U; k++) {
        const int32_t level = state->legs[k].level;
        const int32_t steps_left = state->carrier_direction * (state->target_levels[k] - level);
        if (is_new_half) {
            state->needs_band_edge[k] = has_spare_edge && (steps_left == 0)
                && ((fluxes[k] - common_mode) > state->min_pulse);
        }
        if ((steps_left < 0) || (steps_left > 1) || state->needs_band_edge[k]) {
            const int32_t tick =
                pwmx_make_edge_now_(context, k, pwmx_first_allowed_tick_(context, k, from),
                    (steps_left > 1) ? state->carrier_direction : -state->carrier_direction);
            end_errors[k] += (state->legs[k].level - level) * (state->carrier_half_end - tick);
            state->needs_band_edge[k] =
                state->needs_band_edge[k] && (state->legs[k].level == level);
        }
        end_errors[k] -= state->neutral.end_fluxes[k];
    }
}
#endif
