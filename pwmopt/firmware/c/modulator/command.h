/* The command of one control period, and the flux that it asks for. */
#pragma once
#include "fixed_point.h"
#include "modulator.h"

/* V0 in steps between levels. */
#define PWMX_LEVEL_STEPS_ ((int32_t)PWMX_LEVELS - 1)
#define PWMX_M_LINEAR_ 1000000U
#define PWMX_M_SIX_STEP_ 1102658U

/* A leg's next edge on a track. */
typedef struct {
    int32_t tick;  /* if it came on time */
    int32_t error; /* the flux by which the leg would then miss the track, in steps * ticks */
    int32_t rise;  /* +1 or -1 */
#if PWMX_LEVELS > 2U
    int32_t room; /* how late it can come, before it holds back an edge that goes the same way */
#endif
} pwmx_next_edge_t_;

typedef struct {
    pwmx_modulator_t *state;
    pwmx_output_t *out;
    uint32_t flags;
    uint32_t phase;
    uint32_t m;
    uint32_t way;   /* 1 forward, and 2^32 - 1, which multiplies as -1, in reverse */
    uint32_t sweep; /* the size of the advance */
    uint32_t speed; /* the same in 2^-24 of a turn */
    uint32_t rate;  /* the same in each tick */
    /* Only for a track: */
    uint32_t angles[3]; /* each leg's own, which rise with time in either direction */
    int32_t waves[3];   /* the shape of each leg's fundamental flux, in 2^-30 */
    int32_t turn;       /* in ticks */
    pwmx_next_edge_t_ aims[3];
} pwmx_period_context_t_;

/* The flux of lines a-c and b-c over `ticks` from the period's start, in 2^-32 of steps * ticks.
 * The angle moves by `sweep` in that time. */
PWMX_LOCAL_ void pwmx_commanded_flux_(
    const pwmx_period_context_t_ *step, int32_t ticks, uint32_t sweep, int64_t lines[2])
{
    const uint32_t middle = step->phase + (step->way * (sweep / 2U));
    /* The mean of a turning vector is shorter by sin(x)/x, here to the fourth power of x. */
    const uint32_t doubled = 2U * ((sweep < PWMX_HALF_TURN_) ? sweep : 0x7FFFFFFFU);
    const uint32_t square = pwmx_mulhi_u32_(doubled, doubled);
    const uint32_t loss =
        pwmx_mulhi_u32_(square, 1766234505U - pwmx_mulhi_u32_(square, 217900448U));
    const uint32_t full =
        pwmx_mulhi_u32_(step->m << 11U, 2251799814U); /* from millionths to 2^-30 */
    const int32_t size = pwmx_to_signed_(full - pwmx_mulhi_u32_(full, loss));
    const int32_t span = ticks * 16;
    lines[0] = (int64_t)pwmx_mulhi_s32_(size, pwmx_sine_(middle + PWMX_SIXTH_TURN_)) * span
        * PWMX_LEVEL_STEPS_;
    lines[1] = (int64_t)pwmx_mulhi_s32_(size, pwmx_sine_(middle)) * span * PWMX_LEVEL_STEPS_;
}

PWMX_INLINE_ int32_t pwmx_integer_part_(int64_t flux)
{
    return pwmx_to_signed_((uint32_t)((uint64_t)flux >> 32U));
}

/* A leg's voltage goes as the sine of its own angle, and so its flux as minus the cosine. */
PWMX_LOCAL_ void pwmx_unit_fluxes_(uint32_t a, uint32_t b, int32_t waves[3])
{
    waves[0] = pwmx_sine_(a - PWMX_QUARTER_TURN_);
    waves[1] = pwmx_sine_(b - PWMX_QUARTER_TURN_);
    waves[2] = -waves[0] - waves[1];
}

/* In reverse a track is played mirrored, which leaves the size of every harmonic as it is. The
 * speed must be at least half of the carrier's highest, so that a turn is under 2^28 ticks. */
PWMX_LOCAL_ void pwmx_compute_leg_angles_(pwmx_period_context_t_ *step)
{
    const uint32_t lag = step->way * PWMX_THIRD_TURN_;
    const uint32_t period = pwmx_to_unsigned_(step->state->period);
    uint32_t sweep = step->sweep;
    uint32_t scale = UINT32_MAX;
    uint32_t quotient;
    while (sweep > 0x3FFFFU) { /* so that a 32-bit division keeps 14 bits or more */
        sweep >>= 4U;
        scale >>= 4U;
    }
    quotient = UINT32_MAX / sweep; /* times `scale`, the periods in a turn, in 2^-32 */
    step->turn = pwmx_to_signed_(
        (pwmx_mulhi_u32_(quotient, scale) * period) + pwmx_mulhi_u32_(quotient * scale, period));
    step->angles[0] = (step->way * step->phase) + PWMX_QUARTER_TURN_;
    step->angles[1] = step->angles[0] - lag;
    step->angles[2] = step->angles[0] + lag;
    pwmx_unit_fluxes_(step->angles[0], step->angles[1], step->waves);
}

/* The time for an angle in 2^-30 of a turn. */
PWMX_INLINE_ int32_t pwmx_angle_to_ticks_(const pwmx_period_context_t_ *step, int32_t angle)
{
    return pwmx_mulhi_s32_(angle, 4 * step->turn);
}
