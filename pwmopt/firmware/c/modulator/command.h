/* The command of one control period, and the flux that it asks for. */
#pragma once
#include "fixed_point.h"
#include "modulator.h"

/* V0 in [level]. */
#define PWMX_LEVEL_STEPS_ ((int32_t)PWMX_LEVELS - 1)

/* The m [E6] at the end of the linear range of carrier PWM, and that of six-step. */
#define PWMX_M_LINEAR_ 1000000U   /* = 10^6 */
#define PWMX_M_SIX_STEP_ 1102658U /* = round(10^6 * 2 * sqrt(3) / pi) */
/* An m [E6] is under 2^21, so it can be shifted left by this many bits. */
#define PWMX_M_SPARE_BITS_ 11U
/* After that shift, pwmx_mulhi_u32_ with this factor converts m to [Q30]. */
#define PWMX_SHIFTED_M_TO_Q30_ 2251799814U /* = round(2^(30 + 32 - 11) / 10^6) */

/* The values of `mode`. */
#define PWMX_MODE_INIT_FAILED_ 0U
#define PWMX_MODE_STOPPED_ 1U /* also while the legs are on their way to PWMX_REST_LEVEL */
#define PWMX_MODE_RUNNING_ 2U

/* The directions of rotation. In unsigned arithmetic they multiply as +1 and -1. */
#define PWMX_FORWARD_ 1U
#define PWMX_REVERSE_ UINT32_MAX

#define PWMX_INVERSE_SQRT3_ 1239850262 /* = round(2^31 / sqrt(3)) */

/* The Taylor coefficients [Q32] of 1 - sin(x) / x, as a series in u, where x = pi/2 * u. */
#define PWMX_SINC_U2_ 1766234505U /* = round(2^32 * (pi / 2)^2 / 6) */
#define PWMX_SINC_U4_ 217900448U  /* = round(2^32 * (pi / 2)^4 / 120) */

/* A larger divisor is shifted right by 4 bits at a time, until it is at most this. Both it and a
 * 32-bit quotient then keep 14 bits or more. */
#define PWMX_MAX_DIVISOR_ 0x3FFFFU /* = 2^(32 - 14) - 1 */

/* A leg's next edge on a trajectory. */
typedef struct {
    int32_t tick;  /* [tick] its nominal time, which the pattern gives */
    int32_t error; /* [level*tick] the leg's flux minus the trajectory's, if it switches then */
    int32_t rise;  /* [level] +1 or -1 */
#if PWMX_LEVELS > 2U
    int32_t added_flux; /* [level*tick] what it should add to its leg, for the neutral point */
    int32_t max_shift;  /* [tick] any more would delay a following edge of the same sign */
#endif
    int32_t dead_time; /* [tick] the delay that the dead time gives it; -1 until it is predicted */
} pwmx_next_edge_t_;

/* The working data of one call of pwmx_modulator_step. */
typedef struct {
    pwmx_modulator_t *state;
    pwmx_output_t *out;
    uint32_t flags;
    uint32_t phase;          /* [turn Q32] at the period's start */
    uint32_t m;              /* [E6] at most that of six-step */
    uint32_t direction;      /* PWMX_FORWARD_ or PWMX_REVERSE_ */
    uint32_t abs_advance;    /* [turn/period Q32] */
    uint32_t speed;          /* [turn/period Q24] abs_advance, with room to multiply it by N */
    uint32_t angle_per_tick; /* [turn/tick Q32] */
    int32_t dead_time;       /* [tick] to compensate; 0 while the current is unknown */
    int32_t horizon;         /* [tick] an edge that is due before this may be commanded now */
    uint32_t edges_left;     /* how many more of a pattern's edges this period has time for */
    bool is_busy;            /* the legs are being put on a new trajectory in this period */
    bool may_do_slow_work;   /* a period does at most one of the slow tasks that can wait */
    bool has_stepped;        /* the command has stepped, or the pattern has changed at once */
    /* The rest is set only while a pattern runs, or is waiting to run. */
    uint32_t leg_angles[3]; /* [turn Q32] each leg's own, which increases in either direction */
    int32_t unit_fluxes[3]; /* [Q30] each leg's fundamental flux / its amplitude */
    int32_t ticks_per_turn; /* [tick]; otherwise 0 */
    pwmx_next_edge_t_ next_edges[3];
} pwmx_period_context_t_;

/* Returns the mean [Q30] of the command's m, as a vector, while it turns by `angle` [turn Q32]. */
PWMX_INLINE_ int32_t pwmx_mean_m_(const pwmx_period_context_t_ *context, uint32_t angle)
{
    /* The mean of a vector that turns through 2x is shorter than the vector, by sin(x) / x. */
    const uint32_t u = /* [Q32] */
        2U * ((angle < PWMX_HALF_TURN_) ? angle : (PWMX_HALF_TURN_ - 1U));
    const uint32_t square = pwmx_mulhi_u32_(u, u);
    const uint32_t shortening = /* [Q32] */
        pwmx_mulhi_u32_(square, PWMX_SINC_U2_ - pwmx_mulhi_u32_(square, PWMX_SINC_U4_));
    const uint32_t m = /* [Q30] */
        pwmx_mulhi_u32_(context->m << PWMX_M_SPARE_BITS_, PWMX_SHIFTED_M_TO_Q30_);
    return pwmx_to_signed_(m - pwmx_mulhi_u32_(m, shortening));
}

/* Gives the flux [level*tick Q32] that the command asks of lines a-c and b-c, over `duration`
 * [tick] from the period's start. The phase moves by `angle` [turn Q32] in that time. */
PWMX_LOCAL_ void pwmx_commanded_flux_(
    const pwmx_period_context_t_ *context, int32_t duration, uint32_t angle, int64_t lines[2])
{
    const uint32_t mid_phase = context->phase + (context->direction * (angle / 2U));
    const int32_t mean_m = pwmx_mean_m_(context, angle); /* [Q30] */
    const int32_t duration_q4 = duration * 16;           /* it multiplies a voltage in [V0 Q28] */
    lines[0] = (int64_t)pwmx_mulhi_s32_(mean_m, pwmx_sine_(mid_phase + PWMX_SIXTH_TURN_))
        * duration_q4 * PWMX_LEVEL_STEPS_;
    lines[1] =
        (int64_t)pwmx_mulhi_s32_(mean_m, pwmx_sine_(mid_phase)) * duration_q4 * PWMX_LEVEL_STEPS_;
}

/* Converts a flux from [level*tick Q32] to [level*tick], rounded down. */
PWMX_INLINE_ int32_t pwmx_integer_part_(int64_t flux)
{
    return pwmx_to_signed_((uint32_t)((uint64_t)flux >> 32U));
}

/* Gives each leg's fundamental flux per unit of amplitude [Q30], from the own angles [turn Q32] of
 * legs a and b. The voltage is the sine of that angle, so the flux is minus the cosine. */
PWMX_LOCAL_ void pwmx_unit_fluxes_(uint32_t angle_a, uint32_t angle_b, int32_t fluxes[3])
{
    fluxes[0] = pwmx_sine_(angle_a - PWMX_QUARTER_TURN_);
    fluxes[1] = pwmx_sine_(angle_b - PWMX_QUARTER_TURN_);
    fluxes[2] = -fluxes[0] - fluxes[1];
}

/* Sets ticks_per_turn, leg_angles and unit_fluxes. In reverse a pattern is played mirrored, which
 * changes the amplitude of no harmonic. The speed must be at least half of carrier_max_speed, so
 * that a turn is under 2^28 ticks. */
PWMX_LOCAL_ void pwmx_compute_leg_angles_(pwmx_period_context_t_ *context)
{
    const uint32_t lag = context->direction * PWMX_THIRD_TURN_;
    const uint32_t period = pwmx_to_unsigned_(context->state->period);
    uint32_t divisor = context->abs_advance;
    uint32_t scale = UINT32_MAX; /* [Q32] divisor / abs_advance */
    uint32_t quotient;
    while (divisor > PWMX_MAX_DIVISOR_) {
        divisor >>= 4U;
        scale >>= 4U;
    }
    quotient = UINT32_MAX / divisor; /* quotient * scale is a turn in [period Q32] */
    context->ticks_per_turn = pwmx_to_signed_(
        (pwmx_mulhi_u32_(quotient, scale) * period) + pwmx_mulhi_u32_(quotient * scale, period));
    context->leg_angles[0] = (context->direction * context->phase) + PWMX_QUARTER_TURN_;
    context->leg_angles[1] = context->leg_angles[0] - lag;
    context->leg_angles[2] = context->leg_angles[0] + lag;
    pwmx_unit_fluxes_(context->leg_angles[0], context->leg_angles[1], context->unit_fluxes);
}

/* Converts [turn Q30] to [tick], at the present speed. */
PWMX_INLINE_ int32_t pwmx_angle_to_ticks_(const pwmx_period_context_t_ *context, int32_t angle)
{
    return pwmx_mulhi_s32_(angle, 4 * context->ticks_per_turn); /* Q30 times Q2 */
}
