/* Between which two of three levels each leg switches, in a half period of the carrier.
 *
 * As a rule the highest leg takes the upper band and the lowest the lower, which is phase
 * disposition. At a low m that would need pulses under min_pulse, so all legs share a band there,
 * and climb through both and back. Either way the two halves of the bus are used alike. */
#pragma once
#include "legs.h"

#if PWMX_LEVELS > 2U
/* Legs share a band while they span less than these sixteenths of a step: m is about 0.3. */
#define PWMX_SHARED_BAND_ON_ 8
#define PWMX_SHARED_BAND_OFF_ 10
/* The middle leg keeps its band for this part of a step more, so that noise adds no edges. */
#define PWMX_BAND_HYSTERESIS_DIVISOR_ 32

/* Sets the direction and the goals, from the flux that each leg `needs` in the half period. */
PWMX_LOCAL_ void pwmx_choose_bands_(pwmx_modulator_t *state, const int32_t needs[3])
{
    const int32_t highest = pwmx_max_(pwmx_max_(needs[0], needs[1]), needs[2]);
    const int32_t span = pwmx_peak_to_peak_(needs[0], needs[1], needs[2]);
    const int32_t total = state->legs[0].level + state->legs[1].level + state->legs[2].level;
    const bool was_shared =
        (state->bands[0] == state->bands[1]) && (state->bands[1] == state->bands[2]);
    const int32_t most =
        (state->half_period / 16) * (was_shared ? PWMX_SHARED_BAND_OFF_ : PWMX_SHARED_BAND_ON_);
    const int32_t play = state->half_period / PWMX_BAND_HYSTERESIS_DIVISOR_;
    int32_t above = total; /* of the legs, how many start on the upper level of their band */
    uint32_t k;
    for (k = 0U; k < 3U; k++) {
        const int32_t height = (needs[k] - highest) + (span / 2);
        bool upper = height > ((state->bands[k] > 0) ? -play : play);
        if (span < most) { /* from the middle level they go on the way that they came */
            upper = (total > 4) || ((total > 1) && (state->half_step < 0));
        }
        state->bands[k] = 0;
        if (upper) {
            state->bands[k] = 1;
            above--;
        }
    }
    state->half_step = 1;
    if (above > 1) {
        state->half_step = -1;
    }
    for (k = 0U; k < 3U; k++) {
        state->goals[k] = state->bands[k] + ((state->half_step + 1) / 2);
    }
}

/* Takes a leg that has changed its band to the level from which it is to switch. `ends` is each
 * leg's flux at the end of the half period, if it stays put. */
PWMX_LOCAL_ void pwmx_move_legs_to_bands_(
    pwmx_period_context_t_ *step, int32_t from, int32_t ends[3])
{
    pwmx_modulator_t *state = step->state;
    const int32_t length = state->half_end - from;
    const bool fresh = state->goals[0] < 0;
    int32_t leads[3]; /* of each leg's flux if it were on its goal throughout */
    int32_t least;
    uint32_t k;
    for (k = 0U; k < 3U; k++) {
        leads[k] = (state->legs[k].level * length) - ends[k];
    }
    if (fresh) {
        pwmx_choose_bands_(state, leads);
    }
    for (k = 0U; k < 3U; k++) {
        leads[k] = state->half_step * ((state->goals[k] * length) - leads[k]);
    }
    /* Each leg is due at its lead less this, which centres the three in the half period. */
    least = pwmx_min_(pwmx_min_(leads[0], leads[1]), leads[2])
        - (pwmx_max_(length - pwmx_peak_to_peak_(leads[0], leads[1], leads[2]), 0) / 2);
    for (k = 0U; k < 3U; k++) {
        const int32_t level = state->legs[k].level;
        const int32_t to_go = state->half_step * (state->goals[k] - level);
        if ((to_go < 0) || (to_go > 1)
            || (fresh && (to_go == 0) && ((leads[k] - least) > state->min_pulse))) {
            const int32_t tick = pwmx_first_allowed_tick_(step, k, from);
            pwmx_switch_leg_(step, k, tick, (to_go > 1) ? state->half_step : -state->half_step);
            ends[k] += (state->legs[k].level - level) * (state->half_end - tick);
        }
    }
}
#endif
