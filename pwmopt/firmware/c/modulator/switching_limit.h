/* Applies a switching limit, which may be lower than the config's and may change while running. */
#pragma once
#include "../common/divide.h"
#include "carrier_timing.h"
#include "edge_limit.h"

/* The longest turn [tick] at carrier_max_speed. It keeps sums of times and fluxes in 32 bits. */
#define PWMX_MAX_TURN_TICKS_ 0x8000000U /* = 2^27 */
/* A bucket holds the edges of half a turn, which a pattern may bunch, plus this many edges for
 * transitions. */
#define PWMX_SPARE_EDGES_ 4

/* Makes `limit` the present one. Each bucket keeps its number of edges, rounded up, so that a
 * change of the limit allows no new burst of edges. */
PWMX_LOCAL_ void pwmx_apply_limit_(pwmx_modulator_t *state, const pwmx_switching_limit_t_ *limit)
{
    const int32_t old_pulse = state->mean_pulse;
    uint32_t k;
    state->mean_pulse = limit->mean_pulse;
    state->switching_limit = limit->max_pulse_speed;
    state->carrier_max_speed = limit->carrier_max_speed;
#if PWMX_LEVELS == 2U
    state->locked_cycle = pwmx_locked_cycle_(state->period, limit->min_cycle);
#if PWMX_LOSS_LIMIT_
    if ((state->locked_cycle / 2) < state->loss.plain_length) {
        state->locked_cycle = 0;
    }
#endif
#endif
    pwmx_apply_edge_limit_(state);
    state->bucket_size = limit->mean_pulse * (pwmx_to_signed_(PWMX_MAX_EDGES) + PWMX_SPARE_EDGES_);
    for (k = 0U; k < 3U; k++) {
        pwmx_leg_state_t_ *leg = &state->legs[k];
        if (leg->bucket_level > 0) {
            const int32_t fraction = pwmx_ratio_q12_(leg->bucket_level % old_pulse, old_pulse) + 2;
            leg->bucket_level = pwmx_min_(((leg->bucket_level / old_pulse) * limit->mean_pulse)
                    + pwmx_multiply_q12_(limit->mean_pulse, fraction) + 1,
                state->bucket_size + (2 * limit->mean_pulse) + state->period);
            leg->earliest_tick =
                pwmx_max_(leg->earliest_tick, leg->bucket_level - state->bucket_size);
        }
    }
}

/* Lowers the limit on a leg's pulses to `millihertz`, which must be under the config's limit. The
 * carrier's range of speeds shrinks in proportion. */
PWMX_LOCAL_ pwmx_status_t pwmx_lower_limit_(pwmx_modulator_t *state, uint32_t millihertz)
{
    const uint32_t fraction = /* [Q32] */
        pwmx_divide_u64_((uint64_t)millihertz << 32U, PWMX_SWITCHING_MILLIHERTZ_);
    const uint32_t carrier_millihertz = pwmx_mulhi_u32_(PWMX_CARRIER_MILLIHERTZ_, fraction);
    pwmx_status_t status = PWMX_ERROR_TIMER;
    if (((uint64_t)state->clock_hz * PWMX_MILLIHERTZ_PER_HZ_)
        <= ((uint64_t)PWMX_MAX_TURN_TICKS_ * carrier_millihertz)) {
        const uint32_t hertz = millihertz / PWMX_MILLIHERTZ_PER_HZ_;
        pwmx_switching_limit_t_ limit;
        /* All of these are rounded up, as the config's limit is. */
        limit.min_cycle = pwmx_to_signed_(((state->clock_hz - 1U) / hertz) + 1U);
        limit.mean_pulse = (limit.min_cycle + 1) / 2;
        limit.max_pulse_speed = pwmx_mulhi_u32_(state->full_limit.max_pulse_speed, fraction) + 1U;
        limit.carrier_max_speed =
            pwmx_mulhi_u32_(state->full_limit.carrier_max_speed, fraction) + 1U;
        pwmx_apply_limit_(state, &limit);
        status = PWMX_OK;
    }
    return status;
}
