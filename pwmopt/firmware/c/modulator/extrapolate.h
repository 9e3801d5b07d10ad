/* Extrapolates a three-level pattern past the end of its branch, where hysteresis can hold it. Such
 * branches are short, and bend too sharply at their ends for linear extrapolation. */
#pragma once
#include "flux_trajectory.h"

#if PWMX_LEVELS > 2U
/* The largest change of m [E6] that is made here. Flux tracking makes up the rest. */
#define PWMX_MAX_EXTRAPOLATION_ 15000
/* Advancing a rising edge at angle x by d turns adds d * pi * sin(x) times six-step's m. So this is
 * the move [turn Q32] that adds a millionth to m, where sin(x) is 1. */
#define PWMX_ANGLE_PER_M_ 1240  /* = round(2^32 / (10^6 * 2 * sqrt(3))) */
#define PWMX_Q26_PER_Q12_ 16384 /* = 2^(26 - 12) */
/* This minimum [Q12] of the sensitivity limits how far the edges move. */
#define PWMX_MIN_SENSITIVITY_ 512 /* = 2^12 / 8 */

/* Brings a trajectory's fundamental nearer to m [E6], by small moves of all its edges. Each edge
 * moves in proportion to its effect on m, and to the width of the narrower adjacent pulse. */
PWMX_LOCAL_ void pwmx_extrapolate_branch_(pwmx_flux_trajectory_t_ *trajectory, uint32_t m)
{
    const int32_t m_change =
        pwmx_clamp_magnitude_(pwmx_to_signed_(m - trajectory->m), PWMX_MAX_EXTRAPOLATION_);
    const uint32_t count = trajectory->pulse_number;
    const uint32_t mean_width = PWMX_HALF_TURN_ / count; /* [turn Q32], as are the other widths */
#if PWMX_SYMMETRIC_
    const uint32_t free_edges = count / 2U; /* the other edges mirror these */
#else
    const uint32_t free_edges = count;
#endif
    int32_t level = pwmx_level_before_(trajectory, 0U);
    int32_t *weights = trajectory->flux; /* [Q28] this array is free until the flux is integrated */
    int32_t sensitivity = 0;             /* [Q12] the sum of weight * sin(x) */
    int32_t gain;                        /* [turn Q32] the move of an edge whose weight is 1 */
    int32_t edge = 0;                    /* [turn Q30] */
    uint32_t width_before =
        (trajectory->edges[0] + PWMX_HALF_TURN_) - trajectory->edges[count - 1U];
    uint32_t i;
    for (i = 0U; i < free_edges; i++) {
        const uint32_t next = ((i + 1U) < count) ? trajectory->edges[i + 1U]
                                                 : (trajectory->edges[0] + PWMX_HALF_TURN_);
        const uint32_t width_after = next - trajectory->edges[i];
        const uint32_t width = (width_before < width_after) ? width_before : width_after;
        const int32_t sine = pwmx_coarse_sine_(trajectory->edges[i]);
        const uint32_t relative_width = /* [Q30] about width / mean_width, and at most 1 */
            ((width < mean_width) ? width : mean_width) * (count / 2U);
        weights[i] = pwmx_mulhi_s32_(sine, pwmx_to_signed_(relative_width));
        sensitivity += pwmx_mulhi_s32_(weights[i], sine) / PWMX_Q26_PER_Q12_;
        width_before = width_after;
    }
    sensitivity *= pwmx_to_signed_(count / free_edges);
    gain = PWMX_ANGLE_PER_M_
        * ((m_change * PWMX_Q12_ONE_) / pwmx_max_(sensitivity, PWMX_MIN_SENSITIVITY_));
    for (i = 0U; i < free_edges; i++) {
        const int32_t rise = (int32_t)trajectory->levels[i] - level;
        const int32_t move = pwmx_mulhi_s32_(rise * gain, 4 * weights[i]); /* [turn Q30] */
        /* The edges must stay in order, and in range. */
        edge = pwmx_min_(
            pwmx_max_(pwmx_to_signed_(PWMX_Q32_TO_Q30_(trajectory->edges[i])) - move, edge),
            PWMX_LAST_EDGE_);
        trajectory->edges[i] = PWMX_Q30_TO_Q32_(pwmx_to_unsigned_(edge));
#if PWMX_SYMMETRIC_
        trajectory->edges[count - (i + 1U)] = PWMX_HALF_TURN_ - trajectory->edges[i];
#endif
        level += rise;
    }
    trajectory->m += pwmx_to_unsigned_(m_change);
}
#endif
