/* Chooses the length of each half period of the carrier. It is a little above mean_pulse, unless
 * the carrier is locked to the control period, or the edge limit needs it to end with a period. */
#pragma once
#include "command.h"
#if PWMX_LOSS_LIMIT_
#include "clamping.h"
#endif

/* A free half period is longer than mean_pulse by one part in this many. That leaves room under the
 * switching limit for the edges that transitions add. */
#define PWMX_CARRIER_MARGIN_DIVISOR_ 64

#if PWMX_LEVELS == 2U
/* The carrier locks if that makes its cycle longer than the limit's by at most one part in this
 * many. The ripple is then at most 1.5 % above that of the free carrier. */
#define PWMX_LOCK_RANGE_DIVISOR_ 32
/* Until its phase is locked, each falling half period is longer by up to one part in this many. */
#define PWMX_LOCK_SLEW_DIVISOR_ 8
/* A locked carrier may leave no margin below the switching limit. It therefore runs free while a
 * bucket holds more edges than this. The carrier alone never adds so many. */
#define PWMX_LOCKED_BUCKET_EDGES_ 4

/* Returns the length [tick] of a locked carrier's cycle, or 0 if the rates allow no lock. Either it
 * is a whole number of periods, or a whole number of cycles make a period. `min_cycle` [tick] is
 * the cycle at the switching limit. */
PWMX_INLINE_ int32_t pwmx_locked_cycle_(int32_t period, int32_t min_cycle)
{
    const int32_t cycle = (period < min_cycle) ? ((((min_cycle - 1) / period) + 1) * period)
                                               : (period / (period / min_cycle));
    return ((cycle - min_cycle) <= (min_cycle / PWMX_LOCK_RANGE_DIVISOR_)) ? cycle : 0;
}

/* Returns the length [tick] of a locked half period from tick `start`, or `free_length` if the
 * buckets must drain first. In lock, a falling half period ends as a control period starts. That is
 * the middle of the zero vector in which all legs are low. */
PWMX_LOCAL_ int32_t pwmx_locked_length_(pwmx_modulator_t *state, int32_t start, int32_t free_length)
{
    pwmx_leg_state_t_ *legs = state->legs;
    const int32_t fullest =
        pwmx_max_(pwmx_max_(legs[0].bucket_level, legs[1].bucket_level), legs[2].bucket_level);
    int32_t length = state->locked_cycle / 2;
    if ((fullest - start) > (PWMX_LOCKED_BUCKET_EDGES_ * state->mean_pulse)) {
        length = free_length;
    } else if (state->carrier_direction < 0) {
        const int32_t spacing = pwmx_min_(2 * length, state->period);
        int32_t lead = (state->period - (start + length)) % spacing;
        /* mean_pulse is rounded up, so a cycle at the limit can be 2 * mean_pulse - 1. */
        const int32_t rounding = pwmx_max_((2 * state->mean_pulse) - state->locked_cycle, 0);
        uint32_t k;
        if (lead < 0) {
            lead += spacing;
        }
        length += pwmx_min_(lead, length / PWMX_LOCK_SLEW_DIVISOR_);
        for (k = 0U; k < 3U; k++) {
            legs[k].bucket_level -= rounding;
        }
    } else {
        /* A rising half period has the plain length. */
    }
    return length;
}
#endif

/* Starts a half period of the carrier at tick `start`, with the length for the present limits. */
PWMX_LOCAL_ void pwmx_start_half_period_(pwmx_period_context_t_ *context, int32_t start)
{
    pwmx_modulator_t *state = context->state;
    const int32_t nominal_start = start - state->carrier_delay;
    int32_t length = state->mean_pulse + (state->mean_pulse / PWMX_CARRIER_MARGIN_DIVISOR_);
#if PWMX_LEVELS > 2U
    /* Each leg changes its band twice in a turn. This leaves room for those edges. */
    const uint32_t mean_pulse = pwmx_to_unsigned_(state->mean_pulse);
    length +=
        pwmx_to_signed_(pwmx_mulhi_u32_(2U * context->angle_per_tick * mean_pulse, mean_pulse));
    state->target_levels[0] = -1;
#else
    if (state->locked_cycle != 0) {
        length = pwmx_locked_length_(state, nominal_start, length);
    }
#endif
#if PWMX_LOSS_LIMIT_
    length = pwmx_loss_limited_length_(context, nominal_start, length);
#endif
    state->carrier_delay = 0;
    if (context->m > state->max_unaligned_m) {
        /* The end is rounded up, and the next half periods are shorter by as much. */
        const int32_t nominal_end = pwmx_max_(nominal_start + length, start + 1);
        state->carrier_delay = (state->period - 1) - ((nominal_end - 1) % state->period);
        /* Half periods of unequal length have more ripple. */
        context->flags |= (state->carrier_delay != 0) ? PWMX_FLAG_EDGE_LIMITED : 0U;
        length = (nominal_end + state->carrier_delay) - start;
    }
    state->carrier_half_period = length;
    state->carrier_half_end = start + length;
}
