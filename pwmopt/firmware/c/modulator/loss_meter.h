/* Applies the limit on the switching loss to carrier PWM. An energy is stored as the time [tick] in
 * which the limit allows that energy. Each edge of the carrier adds its energy at rated current to
 * a leaky bucket, which drains by one in each tick. The half periods grow in proportion to the
 * bucket's level, so the mean loss settles at the limit, whatever adds edges or leaves them out. */
#pragma once
#include "current_angle.h"
#include "ripple.h"

#if PWMX_LOSS_LIMIT_
/* The bucket holds the energy of this many half periods of continuous PWM. With fewer it would undo
 * the variation of the half periods that clamping.h asks for. */
#define PWMX_LOSS_HALF_PERIODS_ 32
/* The maximum energy [tick] of one edge, and the bucket's highest level, which no carrier reaches.
 * They keep the half periods within 32 bits. */
#define PWMX_MAX_EDGE_TICKS_ 0x400000U  /* = 2^22 */
#define PWMX_MAX_LOSS_LEVEL_ 0x40000000 /* = 2^30 */
#define PWMX_Q30_ONE_ 0x40000000        /* = 2^30 */
/* pwmx_edge_energies has curves over the current, each with this many straight parts. */
#define PWMX_ENERGY_STEPS_ 8U
#define PWMX_ENERGY_POINTS_ (PWMX_ENERGY_STEPS_ + 1U)

/* Converts an energy from [Q12] of the config's mean pulse to [tick], and rounds up. */
PWMX_INLINE_ int32_t pwmx_energy_to_ticks_(const pwmx_modulator_t *state, int32_t energy)
{
    return pwmx_multiply_q12_(state->full_limit.mean_pulse, energy) + 1;
}

/* Returns whether the clock allows the energies to be counted. full_limit must be set. */
PWMX_INLINE_ bool pwmx_init_loss_meter_(pwmx_modulator_t *state)
{
    const uint64_t most =
        (uint64_t)pwmx_to_unsigned_(state->full_limit.mean_pulse) * PWMX_MAX_EDGE_ENERGY_;
    const bool fits = (most >> 12U) <= PWMX_MAX_EDGE_TICKS_;
    state->loss.plain_length =
        fits ? pwmx_energy_to_ticks_(state, 3 * pwmx_to_signed_(PWMX_MEAN_EDGE_ENERGY_)) : 0;
    return fits;
}

/* Returns about the length [tick] of a half period of continuous PWM, under both limits. */
PWMX_INLINE_ int32_t pwmx_usual_half_period_(const pwmx_modulator_t *state)
{
    return pwmx_max_(state->mean_pulse, state->loss.plain_length);
}

/* Returns the energy [Q12 of the config's mean pulse] of an edge. `current` [Q30 of the rated peak]
 * is positive if the edge turns a switch on. `is_inner` selects the devices at the neutral point.
 */
PWMX_LOCAL_ int32_t pwmx_edge_energy_(int32_t current, bool is_inner)
{
    const uint32_t position = /* [Q12] under the last point */
        (pwmx_to_unsigned_(pwmx_min_(pwmx_abs_(current), PWMX_Q30_ONE_ - 1)) >> 18U)
        * PWMX_ENERGY_STEPS_;
    uint32_t index = position >> 12U;
    int32_t low;
    if (current > 0) {
        index += PWMX_ENERGY_POINTS_;
    }
    if (is_inner) {
        index += 2U * PWMX_ENERGY_POINTS_;
    }
    low = (int32_t)pwmx_edge_energies[index];
    return low
        + pwmx_multiply_q12_(
            (int32_t)pwmx_edge_energies[index + 1U] - low, pwmx_to_signed_(position & 0xFFFU));
}

PWMX_INLINE_ void pwmx_add_loss_(pwmx_modulator_t *state, int32_t ticks)
{
    state->loss.level = pwmx_min_(state->loss.level + ticks, PWMX_MAX_LOSS_LEVEL_);
}

/* Counts the edge that leg k has just made. `rise` is 0 if the guard has refused it. With no
 * current an edge costs the mean over a turn. */
PWMX_LOCAL_ void pwmx_meter_edge_(
    const pwmx_period_context_t_ *context, uint32_t k, int32_t tick, int32_t rise)
{
    pwmx_modulator_t *state = context->state;
    int32_t energy = pwmx_to_signed_(PWMX_MEAN_EDGE_ENERGY_);
    if (state->lag.has_direction) {
        const int32_t current = pwmx_coarse_sine_(pwmx_current_direction_(state)
            + pwmx_leg_phase_change_(context, k, tick) + PWMX_QUARTER_TURN_);
        const int32_t voltage = ((2 * state->legs[k].level) - rise) - PWMX_LEVEL_STEPS_;
        energy = pwmx_edge_energy_(rise * current, (PWMX_LEVELS > 2U) && ((voltage * current) < 0));
    }
    pwmx_add_loss_(state, pwmx_abs_(rise) * pwmx_energy_to_ticks_(state, energy));
}

/* Drains the bucket for the period that was planned. `is_carrier` is for the end of that period. */
PWMX_INLINE_ void pwmx_drain_loss_(const pwmx_period_context_t_ *context, bool is_carrier)
{
    pwmx_modulator_t *state = context->state;
    state->loss.is_metering = is_carrier;
    if (is_carrier) {
        if (!state->lag.has_direction) {
            const int32_t turn = pwmx_energy_to_ticks_(state, pwmx_to_signed_(PWMX_TURN_ENERGY_));
            pwmx_add_loss_(state,
                pwmx_to_signed_(pwmx_mulhi_u32_(context->abs_advance, pwmx_to_unsigned_(turn))));
        }
        state->loss.level = pwmx_max_(state->loss.level - state->period, 0);
    }
}

/* Returns the length [tick] that the bucket gives a half period of continuous PWM from `start`. */
PWMX_INLINE_ int32_t pwmx_metered_length_(pwmx_modulator_t *state, int32_t start)
{
    if (!state->loss.is_metering) {
        state->loss.is_metering = true;
        state->loss.level = start + (PWMX_LOSS_HALF_PERIODS_ * state->loss.plain_length);
        state->loss.is_clamping = false;
    }
    return (state->loss.level - start) / PWMX_LOSS_HALF_PERIODS_;
}
#endif
