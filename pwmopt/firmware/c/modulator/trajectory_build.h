/* Filling in a track: from the rows of a table, or from a formula where there are none. */
#pragma once
#include "../common/levels.h"
#include "../common/numbers_integer.h"
#include "extrapolate.h"

#define PWMX_NOTCH_EDGES_ (2U + PWMX_EDGES_AT_ZERO_)

#if PWMX_FLOAT_
#define PWMX_ROW_M_(row) pwmx_mulhi_u32_(pwmx_float_to_q30_(PWMX_M_AT_(row)) + 512U, 4000000U)
#define PWMX_ROW_ANGLE_(index) (pwmx_float_to_q30_(PWMX_ANGLE_AT_(index)) << 2U)
#else
#define PWMX_ROW_M_(row) PWMX_M_AT_(row)
#define PWMX_ROW_ANGLE_(index) (pwmx_to_count_(PWMX_ANGLE_AT_(index)) << (32U - PWMX_ANGLE_BITS_))
#endif

/* Whether a row, which may be outside the table, is on a track's branch. */
PWMX_LOCAL_ bool pwmx_is_on_branch_(
    const pwmx_flux_trajectory_t_ *track, uint32_t first_row, uint32_t row)
{
    return (row < PWMX_M_COUNT) && (PWMX_ROW_AT_(first_row + row).valid != 0U)
        && (PWMX_ROW_AT_(first_row + row).branch == track->branch);
}

/* Moves a track's row along its branch, as far toward m as it can without passing it. */
PWMX_INLINE_ void pwmx_move_row_toward_(
    pwmx_flux_trajectory_t_ *track, uint32_t first_row, uint32_t m, uint32_t way)
{
    const uint32_t start = track->row;
    uint32_t taken = 0U;
    uint32_t beyond = start + 1U;
    uint32_t tried = 1U;
    if (way == 1U) {
        beyond = PWMX_M_COUNT - start;
    }
    while ((beyond - taken) > 1U) {
        const uint32_t row = start + (way * tried);
        const uint32_t passed = (m >= PWMX_ROW_M_(row)) ? 1U : UINT32_MAX;
        if ((passed == way) && pwmx_is_on_branch_(track, first_row, row)) {
            taken = tried;
        } else {
            beyond = tried;
        }
        /* As a rule m has not gone far, so the two nearest rows are tried before halving. */
        tried = (taken == 1U) ? 2U : ((taken + beyond) / 2U);
    }
    track->row = start + (way * taken);
}

/* The edges of a track's branch at m. Past its end, where hysteresis keeps it, a two-level branch
 * goes on in a straight line for up to one step of m; the tracking of the flux makes up any more.
 */
PWMX_INLINE_ void pwmx_interpolate_branch_(pwmx_flux_trajectory_t_ *track, uint32_t m)
{
    const pwmx_table_t *table = &pwmx_tables[track->source];
    const uint32_t count = table->angle_count;
    const uint32_t way = (m >= PWMX_ROW_M_(track->row)) ? 1U : UINT32_MAX;
    const int32_t end =
        pwmx_to_signed_((count < table->pulse_number) ? PWMX_QUARTER_TURN_ : (PWMX_HALF_TURN_ - 4U))
        / 4;
    uint32_t base;
    uint32_t other;
    int32_t weight = 0; /* of the other row, in 2^-30 */
    int32_t edge = 0;
    uint32_t i;
    pwmx_move_row_toward_(track, table->first_row, m, way);
    base = track->row;
    other = base + way;
    track->m = PWMX_ROW_M_(base);
#if PWMX_LEVELS == 2U
    if (!pwmx_is_on_branch_(track, table->first_row, other)) {
        other = base - way;
    }
#endif
    if (!pwmx_is_on_branch_(track, table->first_row, other)) {
        other = base;
    } else {
        const uint32_t span = pwmx_abs_diff_(PWMX_ROW_M_(other), track->m);
        const uint32_t reach = pwmx_to_unsigned_(
            pwmx_min_(pwmx_to_signed_(pwmx_abs_diff_(m, track->m)), pwmx_to_signed_(span)));
        /* reach / span in two goes, since 32 bits hold only 11 more than an m. */
        const uint32_t part = reach << 11U;
        weight = pwmx_to_signed_(((part / span) << 19U) + ((((part % span) << 11U) / span) << 8U));
#if PWMX_LEVELS == 2U
        weight = (other == (base + way)) ? weight : -weight;
#endif
        track->m += way * reach;
    }
    base = table->first_angle + (base * count);
    other = table->first_angle + (other * count);
    for (i = 0U; i < count; i++) {
        const uint32_t angle = PWMX_ROW_ANGLE_(base + i);
        const int32_t change =
            pwmx_mulhi_s32_(pwmx_to_signed_(PWMX_ROW_ANGLE_(other + i) - angle), weight);
        edge = pwmx_min_(pwmx_max_(pwmx_to_signed_(angle >> 2U) + change, edge), end);
#if PWMX_SYMMETRIC_
        track->edges[i + PWMX_EDGES_AT_ZERO_] = pwmx_to_unsigned_(edge) << 2U;
        track->edges[((2U * count) + PWMX_EDGES_AT_ZERO_) - (i + 1U)] =
            PWMX_HALF_TURN_ - (pwmx_to_unsigned_(edge) << 2U);
#else
        track->edges[i] = pwmx_to_unsigned_(edge) << 2U;
#endif
    }
    track->count = table->pulse_number;
#if PWMX_LEVELS > 2U
    pwmx_read_levels_(base, count, track->levels);
#else
    track->first_level = 0U;
    if (PWMX_ROW_AT_(table->first_row + track->row).polarity > 0) {
        track->first_level = 1U;
    }
#endif
}

/* A notch of angle x at each zero crossing takes 1 - cos(x) of six-step's fundamental if it goes to
 * the middle level, and twice that if it goes to the other rail. */
PWMX_LOCAL_ void pwmx_build_notch_(pwmx_flux_trajectory_t_ *track, uint32_t m)
{
    const uint32_t lack =
        (PWMX_M_SIX_STEP_ - m) * 3895U * PWMX_TOP_LEVEL_; /* 2 - 2 cos(x), in 2^-32 */
    const uint32_t chord = pwmx_isqrt_(lack) * 10430U;    /* 2 sin(x/2), from radians to turns */
    const uint32_t angle = chord + pwmx_mulhi_u32_(chord, lack / 24U);
    track->edges[PWMX_EDGES_AT_ZERO_] = angle;
    track->edges[PWMX_EDGES_AT_ZERO_ + 1U] = PWMX_HALF_TURN_ - angle;
    track->count = PWMX_NOTCH_EDGES_;
#if PWMX_LEVELS > 2U
    track->levels[0] = 2U;
    track->levels[1] = 1U;
#else
    track->first_level = 0U;
#endif
    track->m = m;
}

/* The second half turn is the first inverted, so the flux ends at minus what it starts at. */
PWMX_INLINE_ void pwmx_integrate_flux_(pwmx_flux_trajectory_t_ *track)
{
#if PWMX_SYMMETRIC_
    const uint32_t known = (track->count + 1U) / 2U; /* the others mirror these */
#else
    const uint32_t known = track->count;
#endif
    int32_t voltage = pwmx_voltage_before_(track, 0U);
    int32_t flux = 0;
    uint32_t last = track->edges[0];
    uint32_t i;
    for (i = 0U; i < known; i++) {
        const uint32_t edge = track->edges[i];
        flux += voltage * pwmx_to_signed_((edge - last) >> 2U);
        track->flux[i] = flux;
#if PWMX_LEVELS > 2U
        voltage = (int32_t)track->levels[i] - 1;
#else
        voltage = -voltage;
#endif
        last = edge;
    }
#if PWMX_SYMMETRIC_
    track->centre = flux + (voltage * pwmx_to_signed_((PWMX_QUARTER_TURN_ - last) >> 2U));
#else
    flux += voltage * pwmx_to_signed_(((track->edges[0] + PWMX_HALF_TURN_) - last) >> 2U);
    track->centre = flux / 2;
#endif
}

/* Fills in a track from its source, row and branch. */
PWMX_LOCAL_ void pwmx_build_trajectory_(pwmx_flux_trajectory_t_ *track, uint32_t m)
{
    track->loaded_m = m;
    track->edges[0] = 0U;
    if (track->source < PWMX_TABLE_COUNT) {
        pwmx_interpolate_branch_(track, m);
#if PWMX_LEVELS > 2U
        if (track->m != m) {
            pwmx_extrapolate_branch_(track, m);
        }
#endif
    } else if (track->source == PWMX_SOURCE_NOTCH_) {
        pwmx_build_notch_(track, m);
    } else {
#if PWMX_LEVELS > 2U
        pwmx_build_notch_(
            track, PWMX_M_SIX_STEP_); /* legs.h keeps a leg on the middle level for long enough */
#else
        track->count = 1U;
        track->first_level = 1U;
        track->m = PWMX_M_SIX_STEP_;
#endif
    }
    pwmx_integrate_flux_(track);
}
