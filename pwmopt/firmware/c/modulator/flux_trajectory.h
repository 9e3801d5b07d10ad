/* Reads a flux trajectory. An `index` counts a leg's edges over a whole turn, from 0 to 2N - 1.
 * Only the first half turn is stored, because the second is the same with the opposite sign. */
#pragma once
#include "command.h"

/* The sources of a trajectory that are not tables. */
#define PWMX_SOURCE_CARRIER_ PWMX_TABLE_COUNT
#define PWMX_SOURCE_NOTCH_ (PWMX_TABLE_COUNT + 1U)
#define PWMX_SOURCE_SIX_STEP_ (PWMX_TABLE_COUNT + 2U)
#define PWMX_SOURCE_NONE_ (PWMX_TABLE_COUNT + 3U)

/* The amplitude of a leg's fundamental flux is 2 m / (sqrt(3) * 2 pi) in [V0/2*turn]. This factor
 * gives it in Q32 from an m in [E6]. It is split into a whole part and sixteenths. */
#define PWMX_FLUX_PER_M_ 789          /* = floor(2^32 / (10^6 * sqrt(3) * pi)) */
#define PWMX_FLUX_PER_M_SIXTEENTHS_ 5 /* = round(16 * (2^32 / (10^6 * sqrt(3) * pi) - 789)) */

/* The straight segment of a trajectory that ends at an edge, seen from a leg's present angle. */
typedef struct {
    int32_t angle_to_edge; /* [turn Q30] negative if the edge is in the past */
    int32_t flux;          /* [V0/2*turn Q30] at the present angle, on the segment's line */
    int32_t voltage;       /* [V0/2] the slope of that line */
} pwmx_segment_t_;

PWMX_INLINE_ uint32_t pwmx_index_after_(const pwmx_flux_trajectory_t_ *trajectory, uint32_t index)
{
    const uint32_t next = index + 1U;
    return (next < (2U * trajectory->pulse_number)) ? next : 0U;
}

PWMX_INLINE_ uint32_t pwmx_index_before_(const pwmx_flux_trajectory_t_ *trajectory, uint32_t index)
{
    return ((index != 0U) ? index : (2U * trajectory->pulse_number)) - 1U;
}

/* Returns the level just before an edge. */
PWMX_INLINE_ int32_t pwmx_level_before_(const pwmx_flux_trajectory_t_ *trajectory, uint32_t index)
{
#if PWMX_LEVELS > 2U
    const uint32_t previous = pwmx_index_before_(trajectory, index);
    return (previous < trajectory->pulse_number)
        ? (int32_t)trajectory->levels[previous]
        : (PWMX_LEVEL_STEPS_ - (int32_t)trajectory->levels[previous - trajectory->pulse_number]);
#else
    return pwmx_to_signed_((trajectory->first_level + index + 1U) & 1U);
#endif
}

/* Returns the voltage [V0/2] just before an edge, measured from the middle of the bus. */
PWMX_INLINE_ int32_t pwmx_voltage_before_(const pwmx_flux_trajectory_t_ *trajectory, uint32_t index)
{
    return ((2 / PWMX_LEVEL_STEPS_) * pwmx_level_before_(trajectory, index)) - 1;
}

/* Returns the angle [turn Q30] from `angle` [turn Q32] to an edge. It is from -1/4 to 3/4. */
PWMX_INLINE_ int32_t pwmx_angle_to_edge_(
    const pwmx_flux_trajectory_t_ *trajectory, uint32_t index, uint32_t angle)
{
    const uint32_t edge = (index < trajectory->pulse_number)
        ? trajectory->edges[index]
        : (trajectory->edges[index - trajectory->pulse_number] + PWMX_HALF_TURN_);
    return pwmx_to_signed_(PWMX_Q32_TO_Q30_((edge - angle) + PWMX_QUARTER_TURN_))
        - PWMX_QUARTER_TURN_Q30_;
}

/* Returns the flux [V0/2*turn Q30] at an edge of the first half turn. */
PWMX_INLINE_ int32_t pwmx_flux_at_edge_(const pwmx_flux_trajectory_t_ *trajectory, uint32_t index)
{
#if PWMX_SYMMETRIC_
    const uint32_t mirrored = (trajectory->pulse_number + PWMX_EDGES_AT_ZERO_) - (index + 1U);
    return (index > mirrored) ? (trajectory->flux_mean - trajectory->flux[mirrored])
                              : (trajectory->flux[index] - trajectory->flux_mean);
#else
    return trajectory->flux[index] - trajectory->flux_mean;
#endif
}

/* Returns the segment that ends at an edge, seen from `angle` [turn Q32]. A missed edge can be half
 * a turn in the past, so `lookback` [turn Q32] moves the range of angle_to_edge back. */
PWMX_INLINE_ pwmx_segment_t_ pwmx_segment_to_edge_(
    const pwmx_flux_trajectory_t_ *trajectory, uint32_t index, uint32_t angle, uint32_t lookback)
{
    pwmx_segment_t_ segment;
    segment.voltage = pwmx_voltage_before_(trajectory, index);
    segment.angle_to_edge = pwmx_angle_to_edge_(trajectory, index, angle - lookback)
        - pwmx_to_signed_(PWMX_Q32_TO_Q30_(lookback));
    segment.flux = (index < trajectory->pulse_number)
        ? pwmx_flux_at_edge_(trajectory, index)
        : -pwmx_flux_at_edge_(trajectory, index - trajectory->pulse_number);
    segment.flux -= segment.voltage * segment.angle_to_edge;
    return segment;
}

/* Returns the index of the first edge after an angle [turn Q32], by binary search. */
PWMX_LOCAL_ uint32_t pwmx_first_edge_after_(
    const pwmx_flux_trajectory_t_ *trajectory, uint32_t angle)
{
    const uint32_t angle_in_half = angle & (PWMX_HALF_TURN_ - 1U);
    uint32_t low = 0U;
    uint32_t high = trajectory->pulse_number;
    while (low < high) {
        const uint32_t middle = (low + high) / 2U;
        if (trajectory->edges[middle] <= angle_in_half) {
            low = middle + 1U;
        } else {
            high = middle;
        }
    }
    low += (angle < PWMX_HALF_TURN_) ? 0U : trajectory->pulse_number;
    return (low < (2U * trajectory->pulse_number)) ? low : 0U;
}

/* Returns a leg's fundamental flux [V0/2*turn Q30], from m [E6] and its unit flux [Q30]. */
PWMX_INLINE_ int32_t pwmx_fundamental_flux_(int32_t m, int32_t unit_flux)
{
    return pwmx_mulhi_s32_(
        (m * PWMX_FLUX_PER_M_) + ((m * PWMX_FLUX_PER_M_SIXTEENTHS_) / 16), unit_flux);
}

/* Returns how far [turn Q32] the phase may be from its expected value. This is about a quarter of
 * the pattern's mean pulse, which is 1 / (2N) of a turn. */
PWMX_INLINE_ uint32_t pwmx_phase_tolerance_(const pwmx_flux_trajectory_t_ *trajectory)
{
    return (PWMX_QUARTER_TURN_ / 2U) / (trajectory->pulse_number + 2U);
}
