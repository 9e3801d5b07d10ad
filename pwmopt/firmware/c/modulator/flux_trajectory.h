/* A track: one pattern with the flux that it makes, and a leg's place on it. */
#pragma once
#include "command.h"

/* What runs where no table does. */
#define PWMX_SOURCE_CARRIER_ PWMX_TABLE_COUNT
#define PWMX_SOURCE_NOTCH_ (PWMX_TABLE_COUNT + 1U)
#define PWMX_SOURCE_SIX_STEP_ (PWMX_TABLE_COUNT + 2U)
#define PWMX_SOURCE_NONE_ (PWMX_TABLE_COUNT + 3U)

/* A leg on its way to an edge. Angles and fluxes are in 2^-30, so that they can be negative. */
typedef struct {
    int32_t lead;    /* the angle until the edge */
    int32_t flux;    /* here, on the straight line that leads to that edge */
    int32_t voltage; /* on that line, in V0/2 */
} pwmx_segment_t_;

PWMX_INLINE_ uint32_t pwmx_index_after_(const pwmx_flux_trajectory_t_ *track, uint32_t index)
{
    const uint32_t next = index + 1U;
    return (next < (2U * track->count)) ? next : 0U;
}

PWMX_INLINE_ uint32_t pwmx_index_before_(const pwmx_flux_trajectory_t_ *track, uint32_t index)
{
    return ((index != 0U) ? index : (2U * track->count)) - 1U;
}

/* The level that a leg has until an edge. */
PWMX_INLINE_ int32_t pwmx_level_before_(const pwmx_flux_trajectory_t_ *track, uint32_t index)
{
#if PWMX_LEVELS > 2U
    const uint32_t last = pwmx_index_before_(track, index);
    return (last < track->count)
        ? (int32_t)track->levels[last]
        : (PWMX_LEVEL_STEPS_ - (int32_t)track->levels[last - track->count]);
#else
    return pwmx_to_signed_((track->first_level + index + 1U) & 1U);
#endif
}

/* The same as a voltage from the middle of the bus, in V0/2. */
PWMX_INLINE_ int32_t pwmx_voltage_before_(const pwmx_flux_trajectory_t_ *track, uint32_t index)
{
    return ((2 / PWMX_LEVEL_STEPS_) * pwmx_level_before_(track, index)) - 1;
}

/* The angle until an edge: from a quarter turn ago to three quarters ahead. */
PWMX_INLINE_ int32_t pwmx_angle_to_edge_(
    const pwmx_flux_trajectory_t_ *track, uint32_t index, uint32_t angle)
{
    const uint32_t edge = (index < track->count)
        ? track->edges[index]
        : (track->edges[index - track->count] + PWMX_HALF_TURN_);
    return pwmx_to_signed_(((edge - angle) + PWMX_QUARTER_TURN_) >> 2U) - 0x10000000;
}

/* At an edge of the first half turn. */
PWMX_INLINE_ int32_t pwmx_flux_at_edge_(const pwmx_flux_trajectory_t_ *track, uint32_t index)
{
#if PWMX_SYMMETRIC_
    const uint32_t image = (track->count + PWMX_EDGES_AT_ZERO_) - (index + 1U);
    return (index > image) ? (track->centre - track->flux[image])
                           : (track->flux[index] - track->centre);
#else
    return track->flux[index] - track->centre;
#endif
}

/* An edge that has passed may be half a turn back: `behind` moves the range of its lead by that. */
PWMX_INLINE_ pwmx_segment_t_ pwmx_segment_to_edge_(
    const pwmx_flux_trajectory_t_ *track, uint32_t index, uint32_t angle, uint32_t behind)
{
    pwmx_segment_t_ place;
    place.voltage = pwmx_voltage_before_(track, index);
    place.lead = pwmx_angle_to_edge_(track, index, angle - behind) - pwmx_to_signed_(behind >> 2U);
    place.flux = (index < track->count) ? pwmx_flux_at_edge_(track, index)
                                        : -pwmx_flux_at_edge_(track, index - track->count);
    place.flux -= place.voltage * place.lead;
    return place;
}

/* The first edge after an angle. */
PWMX_LOCAL_ uint32_t pwmx_first_edge_after_(const pwmx_flux_trajectory_t_ *track, uint32_t angle)
{
    const uint32_t within = angle & (PWMX_HALF_TURN_ - 1U);
    uint32_t passed = 0U;
    uint32_t ahead = track->count;
    while (passed < ahead) {
        const uint32_t middle = (passed + ahead) / 2U;
        if (track->edges[middle] <= within) {
            passed = middle + 1U;
        } else {
            ahead = middle;
        }
    }
    passed += (angle < PWMX_HALF_TURN_) ? 0U : track->count;
    return (passed < (2U * track->count)) ? passed : 0U;
}

/* The fundamental of a leg's flux at m, given its wave: 2 m / (sqrt(3) * 2 pi) of V0/2. */
PWMX_INLINE_ int32_t pwmx_fundamental_flux_(int32_t m, int32_t wave)
{
    return pwmx_mulhi_s32_((m * 789) + ((m * 5) / 16), wave);
}

/* How far the phase may be from where it is expected: about a quarter of a mean pulse. */
PWMX_INLINE_ uint32_t pwmx_phase_tolerance_(const pwmx_flux_trajectory_t_ *track)
{
    return (PWMX_QUARTER_TURN_ / 2U) / (track->count + 2U);
}
