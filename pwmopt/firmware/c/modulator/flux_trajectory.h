/* Reads a flux trajectory. An `index` counts a leg's edges over a whole turn, from 0 to 2N - 1.
 * Only the first half turn is stored, because the second is the same with the opposite sign. */
#pragma once
#include "command.h"

/* The sources of a trajectory that are not tables. */
#define PWMX_SOURCE_CARRIER_ PWMX_TABLE_COUNT
#define PWMX_SOURCE_NOTCH_ (PWMX_TABLE_COUNT + 1U)
#define PWMX_SOURCE_SIX_STEP_ (PWMX_TABLE_COUNT + 2U)
#define PWMX_SOURCE_NONE_ (PWMX_TABLE_COUNT + 3U)

/* The highest angle [turn Q30] of an edge that a row stores. */
#if PWMX_SYMMETRIC_
#define PWMX_LAST_EDGE_ PWMX_QUARTER_TURN_Q30_
#else
#define PWMX_LAST_EDGE_ PWMX_UNDER_HALF_TURN_Q30_
#endif

/* The amplitude of a leg's fundamental flux is 2 m / (sqrt(3) * 2 pi) in [V0/2*turn]. This factor
 * gives it in Q32 from an m in [E6]. It is split into a whole part and sixteenths. */
#define PWMX_FLUX_PER_M_ 789          /* = floor(2^32 / (10^6 * sqrt(3) * pi)) */
#define PWMX_FLUX_PER_M_SIXTEENTHS_ 5 /* = round(16 * (2^32 / (10^6 * sqrt(3) * pi) - 789)) */

PWMX_INLINE_ uint32_t pwmx_index_after_(const pwmx_flux_trajectory_t_ *trajectory, uint32_t index)
{
    const uint32_t next = index + 1U;
    return (next < (2U * trajectory->pulse_number)) ? next : 0U;
}

PWMX_INLINE_ uint32_t pwmx_index_before_(const pwmx_flux_trajectory_t_ *trajectory, uint32_t index)
{
    return ((index != 0U) ? index : (2U * trajectory->pulse_number)) - 1U;
}

/* Returns the level just after an edge of the first half turn. */
PWMX_INLINE_ int32_t pwmx_stored_level_(const pwmx_flux_trajectory_t_ *trajectory, uint32_t index)
{
#if PWMX_LEVELS > 2U
    return (int32_t)trajectory->levels[index];
#else
    return pwmx_to_signed_((trajectory->first_level + index) & 1U);
#endif
}

/* Returns the level just after any edge. Two levels alternate through the whole turn. */
PWMX_INLINE_ int32_t pwmx_new_level_(const pwmx_flux_trajectory_t_ *trajectory, uint32_t index)
{
    return ((PWMX_LEVELS == 2U) || (index < trajectory->pulse_number))
        ? pwmx_stored_level_(trajectory, index)
        : (PWMX_LEVEL_STEPS_ - pwmx_stored_level_(trajectory, index - trajectory->pulse_number));
}

/* Returns the level just before an edge. */
PWMX_INLINE_ int32_t pwmx_level_before_(const pwmx_flux_trajectory_t_ *trajectory, uint32_t index)
{
    /* Two levels alternate, so there the level after the next edge is the same. */
    return pwmx_new_level_(
        trajectory, (PWMX_LEVELS > 2U) ? pwmx_index_before_(trajectory, index) : (index + 1U));
}

/* Returns a level's voltage [V0/2], measured from the DC link's midpoint. */
PWMX_INLINE_ int32_t pwmx_level_voltage_(int32_t level)
{
    return ((2 / PWMX_LEVEL_STEPS_) * level) - 1;
}

/* Returns an edge's angle [turn Q32]. */
PWMX_LOCAL_ uint32_t pwmx_edge_angle_(const pwmx_flux_trajectory_t_ *trajectory, uint32_t index)
{
    return (index < trajectory->pulse_number)
        ? trajectory->edges[index]
        : (trajectory->edges[index - trajectory->pulse_number] + PWMX_HALF_TURN_);
}

/* Returns the angle [turn Q30] from one angle [turn Q32] to another. It is from -1/4 to 3/4. */
PWMX_INLINE_ int32_t pwmx_angle_between_(uint32_t from, uint32_t to)
{
    return pwmx_to_signed_(PWMX_Q32_TO_Q30_((to - from) + PWMX_QUARTER_TURN_))
        - PWMX_QUARTER_TURN_Q30_;
}

/* Returns the flux [V0/2*turn Q30] at an edge. */
PWMX_LOCAL_ int32_t pwmx_flux_at_edge_(const pwmx_flux_trajectory_t_ *trajectory, uint32_t index)
{
    const bool is_first_half = index < trajectory->pulse_number;
    const uint32_t stored = is_first_half ? index : (index - trajectory->pulse_number);
#if PWMX_SYMMETRIC_
    const uint32_t mirrored = (trajectory->pulse_number + PWMX_EDGES_AT_ZERO_) - (stored + 1U);
    const int32_t flux =
        (stored > mirrored) ? -trajectory->flux[mirrored] : trajectory->flux[stored];
#else
    const int32_t flux = trajectory->flux[stored] - trajectory->flux_mean;
#endif
    return is_first_half ? flux : -flux;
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

/* Returns the amplitude [V0/2*turn Q32] of a leg's fundamental flux, from m [E6]. */
PWMX_INLINE_ int32_t pwmx_flux_amplitude_(int32_t m)
{
    return (m * PWMX_FLUX_PER_M_) + ((m * PWMX_FLUX_PER_M_SIXTEENTHS_) / 16);
}

/* Returns how far [turn Q32] the phase may be from its expected value. This is about a quarter of
 * the pattern's mean pulse, which is 1 / (2N) of a turn. */
PWMX_INLINE_ uint32_t pwmx_phase_tolerance_(const pwmx_flux_trajectory_t_ *trajectory)
{
    return (PWMX_QUARTER_TURN_ / 2U) / (trajectory->pulse_number + 2U);
}
