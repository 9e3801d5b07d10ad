/* Discontinuous PWM for two levels, under a limit on the switching loss.
 *
 * From the middle of a zero vector, the legs can go on to the other zero vector in one half period.
 * Alternatively, one leg stays clamped, while the other two switch in one half period and back in
 * the next. Each sequence has a mean square ripple r t^2 and a loss e / t, for a half period of
 * length t. The modulator takes the sequence and the length with the lowest r t^2 + 2 e / t, where
 * the unit of t is the length that the loss meter gives. As a rule that clamps the leg with the
 * most current. */
#pragma once
#include "loss_meter.h"

#if PWMX_LOSS_LIMIT_
#if PWMX_LEVELS == 2U
#define PWMX_SQRT3_Q12_ 7094         /* = round(2^12 * sqrt(3)) */
#define PWMX_INVERSE_SQRT3_Q12_ 2365 /* = round(2^12 / sqrt(3)) */
#define PWMX_Q24_ONE_ 0x1000000      /* = 2^24 */
#define PWMX_Q30_PER_Q12_ 0x40000    /* = 2^18 */
#define PWMX_M_E6_TO_Q12_ 17592186U  /* = round(2^(32 + 12) / 10^6) */
/* The unit of r is a quarter of the mean for DPWM2, (1 - a m + b m^2) / 12. The bucket's level then
 * hardly depends on m. These are a and b [Q12]. */
#define PWMX_DPWM_LINEAR_ 7605 /* = round(2^12 * 35 / (6 * pi)) */
#define PWMX_DPWM_SQUARE_ 3707 /* = round(2^12 * (3 / 4 + 9 * sqrt(3) / (32 * pi))) */
/* The minimum t [Q12], and the maximum t that the switching limit can ask for. */
#define PWMX_MIN_LENGTH_ 1024  /* = 2^12 / 4 */
#define PWMX_MAX_LENGTH_ 16384 /* = 2^12 * 4 */
/* Unless the switching limit asks for more, t is below 2. This is the limit [Q12] on t^3. */
#define PWMX_MAX_CUBE_ 32767 /* = 2^12 * 2^3 - 1 */
/* A change of clamp adds ripple, so the other clamp must be better by one part in this many. */
#define PWMX_CLAMP_CHANGE_DIVISOR_ 16

/* A sequence of vectors, at its best length. Both members are in [Q12]. */
typedef struct {
    int32_t length; /* t */
    int32_t cost;
} pwmx_sequence_t_;

PWMX_INLINE_ int32_t pwmx_sine_q12_(uint32_t angle)
{
    return pwmx_coarse_sine_(angle) / PWMX_Q30_PER_Q12_;
}

/* Fills `ripples` with r [Q12] for three sequences. The first is continuous PWM. The other two use
 * only one zero vector, which is next to the sector's first or second active vector. `angle`
 * [turn Q32] counts from the sector's middle.
 *
 * Divided by the commanded voltage, the flux ripple has a part p along that voltage, and q across
 * it. In continuous PWM, p passes through 0, -depth, turn, depth and 0. Meanwhile q goes to -height
 * and back. A clamp only adds -depth or depth to p. */
PWMX_INLINE_ void pwmx_sequence_ripples_(
    const pwmx_period_context_t_ *context, uint32_t angle, int32_t ripples[3])
{
    const int32_t m = pwmx_to_signed_(pwmx_mulhi_u32_(context->m, PWMX_M_E6_TO_Q12_));
    const int32_t sine = pwmx_sine_q12_(angle);
    const int32_t cosine = pwmx_sine_q12_(angle + PWMX_QUARTER_TURN_);
    /* The time of both active vectors, and by how much the second is the longer. */
    const int32_t active = pwmx_min_(pwmx_multiply_q12_(m, cosine), PWMX_Q12_ONE_);
    const int32_t excess = pwmx_multiply_q12_(pwmx_multiply_q12_(m, sine), PWMX_SQRT3_Q12_);
    const int32_t depth = (PWMX_Q12_ONE_ - active) / 2;
    const int32_t turn = (excess / 2)
        - pwmx_multiply_q12_(pwmx_multiply_q12_(2 * sine, cosine), PWMX_INVERSE_SQRT3_Q12_);
    const int32_t height = pwmx_multiply_q12_(
        (PWMX_Q12_ONE_ / 2) - pwmx_multiply_q12_(2 * sine, sine), PWMX_INVERSE_SQRT3_Q12_);
    const int32_t mean_p = ((active * turn) + (excess * depth)) / (2 * PWMX_Q12_ONE_);
    /* The rest is in [Q24]. */
    const int32_t p_square = ((depth * depth) + (2 * mean_p * turn)) / 3;
    const int32_t q_square = pwmx_multiply_q12_(height * height, active) / 3;
    const int32_t unit =
        (PWMX_Q24_ONE_ - (m * (PWMX_DPWM_LINEAR_ - pwmx_multiply_q12_(PWMX_DPWM_SQUARE_, m)))) / 12;
    int32_t continuous = p_square + q_square;
    int32_t clamp = depth * depth;     /* what either clamp adds */
    int32_t side = 2 * depth * mean_p; /* what the first clamp saves, and the second adds */
#if PWMX_MACHINE_
    /* Saliency weights p^2 by 1 + along, q^2 by 1 - along, and p q by -2 across. */
    const pwmx_current_lag_t_ *lag = &context->state->lag;
    const uint32_t doubled = 2U
        * (lag->has_voltage_angle ? (context->direction * lag->voltage_angle)
                                  : pwmx_voltage_angles[lag->load]);
    const int32_t along =
        pwmx_multiply_q12_(PWMX_SALIENCY_, pwmx_sine_q12_(doubled + PWMX_QUARTER_TURN_));
    const int32_t across = pwmx_multiply_q12_(PWMX_SALIENCY_, pwmx_sine_q12_(doubled));
    const int32_t product = height * ((2 * mean_p) + pwmx_multiply_q12_(active, turn)); /* -6 p q */
    continuous +=
        pwmx_multiply_q12_(p_square - q_square, along) + pwmx_multiply_q12_(product / 3, across);
    clamp += pwmx_multiply_q12_(clamp, along);
    side += pwmx_multiply_q12_(side, along)
        + pwmx_multiply_q12_(pwmx_multiply_q12_(depth * height, active), across);
#endif
    ripples[0] = pwmx_ratio_q12_(continuous, unit);
    ripples[1] = pwmx_ratio_q12_((continuous + clamp) - side, unit);
    ripples[2] = pwmx_ratio_q12_((continuous + clamp) + side, unit);
}

/* Fills `energies` with e [Q12] for the three sequences of pwmx_sequence_ripples_. `angle`
 * [turn Q32] is that of the current, from the sector's first active vector. Each leg's axis is
 * parallel to an active vector. */
PWMX_INLINE_ void pwmx_sequence_energies_(uint32_t angle, int32_t energies[3])
{
    const int32_t first = pwmx_coarse_sine_(angle + PWMX_QUARTER_TURN_);
    const int32_t second = pwmx_coarse_sine_((angle + PWMX_QUARTER_TURN_) - PWMX_SIXTH_TURN_);
    const int32_t currents[3] = {second - first, second, first};
    int32_t legs[3];
    uint32_t k;
    for (k = 0U; k < 3U; k++) {
        legs[k] =
            (PWMX_Q12_ONE_
                * (pwmx_edge_energy_(currents[k], false) + pwmx_edge_energy_(-currents[k], false)))
            / (6 * pwmx_to_signed_(PWMX_MEAN_EDGE_ENERGY_));
    }
    energies[0] = legs[0] + legs[1] + legs[2];
    energies[1] = legs[0] + legs[2];
    energies[2] = legs[0] + legs[1];
}

/* Returns the best t from `min_length` on, which is the cube root of e / r, and its cost. */
PWMX_LOCAL_ pwmx_sequence_t_ pwmx_best_length_(int32_t ripple, int32_t energy, int32_t min_length)
{
    const int32_t cube = /* [Q18] */
        64 * pwmx_min_(pwmx_ratio_q12_(energy, pwmx_max_(ripple, 1)), PWMX_MAX_CUBE_);
    int32_t root = 0; /* [Q6] */
    int32_t bit;
    pwmx_sequence_t_ sequence;
    for (bit = 64; bit != 0; bit /= 2) {
        if (((root + bit) * (root + bit) * (root + bit)) <= cube) {
            root += bit;
        }
    }
    sequence.length = pwmx_max_(64 * root, min_length);
    sequence.cost = pwmx_multiply_q12_(pwmx_multiply_q12_(ripple, sequence.length), sequence.length)
        + pwmx_ratio_q12_(2 * energy, sequence.length);
    return sequence;
}

/* Decides whether to clamp from the zero vector at tick `start`, and returns the length [tick] of
 * the half period. The loss meter gives `metered`, and the switching limit gives `shortest`. */
PWMX_LOCAL_ int32_t pwmx_choose_sequence_(
    const pwmx_period_context_t_ *context, int32_t start, int32_t metered, int32_t shortest)
{
    pwmx_modulator_t *state = context->state;
    const int32_t base = pwmx_max_(metered, (shortest / (PWMX_MAX_LENGTH_ / PWMX_Q12_ONE_)) + 1);
    const int32_t min_length = pwmx_max_(pwmx_ratio_q12_(shortest, base), PWMX_MIN_LENGTH_);
    /* The angles increase in either direction. They are those in the middle of a sequence that
     * lasts 1.5 times `base`, as it does at a high m, where they matter most. */
    const uint32_t turned =
        context->angle_per_tick * pwmx_to_unsigned_(start + (base - (base / 4)));
    const uint32_t voltage = (context->direction * context->phase) + turned;
    const uint32_t sector = pwmx_mulhi_u32_(voltage, 6U);
    const uint32_t first_vector = sector * PWMX_SIXTH_TURN_;
    const uint32_t in_sector = voltage - first_vector;
    /* The clamped sequence that starts from this zero vector. In an even sector, the first active
     * vector is next to the zero vector with all legs low. */
    const uint32_t here =
        1U + ((sector + pwmx_to_unsigned_((1 - state->carrier_direction) / 2)) & 1U);
    /* [Q12] the duty cycle of the active vector in which a clamped sequence turns back */
    const int32_t turning_share =
        pwmx_multiply_q12_(pwmx_to_signed_(pwmx_mulhi_u32_(context->m, PWMX_M_E6_TO_Q12_)),
            pwmx_sine_q12_((here == 1U) ? in_sector : (PWMX_SIXTH_TURN_ - in_sector)));
    int32_t ripples[3];
    int32_t energies[3];
    pwmx_sequence_t_ sequences[3];
    int32_t clamped_length;
    int32_t other_cost;
    uint32_t i;
    pwmx_sequence_ripples_(context, in_sector - (PWMX_SIXTH_TURN_ / 2U), ripples);
    pwmx_sequence_energies_(
        ((context->direction * pwmx_current_direction_(state)) + turned) - first_vector, energies);
    for (i = 0U; i < 3U; i++) {
        sequences[i] = pwmx_best_length_(ripples[i], energies[i], min_length);
    }
    clamped_length = pwmx_multiply_q12_(base, sequences[here].length);
    /* If the other clamp is best, a half period of continuous PWM leads to its zero vector. */
    other_cost =
        sequences[3U - here].cost + (sequences[3U - here].cost / PWMX_CLAMP_CHANGE_DIVISOR_);
    state->loss.is_clamping = (sequences[here].cost < pwmx_min_(sequences[0].cost, other_cost))
        && (pwmx_multiply_q12_(2 * clamped_length, turning_share) >= state->min_pulse);
    return state->loss.is_clamping ? clamped_length : pwmx_multiply_q12_(base, sequences[0].length);
}
#endif

/* Returns the length [tick] of the half period from tick `start` that meets the loss limit. It is
 * at least `shortest`. */
PWMX_INLINE_ int32_t pwmx_loss_limited_length_(
    const pwmx_period_context_t_ *context, int32_t start, int32_t shortest)
{
    pwmx_modulator_t *state = context->state;
    int32_t length = pwmx_metered_length_(state, start);
#if PWMX_LEVELS == 2U
    /* A lock needs equal half periods, and a clamp makes pulses that need two edges in a period. */
    if (state->loss.is_clamping) {
        state->loss.is_clamping = false;
        length = state->carrier_half_period;
    } else if (state->lag.has_direction && (state->locked_cycle == 0) && (state->edge_limit > 1U)) {
        length = pwmx_choose_sequence_(context, start, length, shortest);
    } else {
        /* This is continuous PWM. */
    }
#endif
    return pwmx_max_(length, shortest);
}
#endif
