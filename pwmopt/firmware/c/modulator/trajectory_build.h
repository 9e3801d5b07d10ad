/* Builds a flux trajectory: from the rows of a table, or from a formula where there are none. */
#pragma once
#include "../common/levels.h"
#include "../common/numbers_integer.h"
#include "extrapolate.h"

/* The pulse number of the pattern with one notch at each zero crossing. */
#define PWMX_NOTCH_EDGES_ (2U + PWMX_EDGES_AT_ZERO_)
/* Converts an m [E6] to a fraction [Q32] of six-step's m. */
#define PWMX_M_TO_SIX_STEP_Q32_ 3895U /* = round(2^32 / (10^6 * 2 * sqrt(3) / pi)) */
/* Converts [radian Q16] to [turn Q32]. */
#define PWMX_RADIAN_TO_TURN_ 10430U /* = round(2^(32 - 16) / (2 * pi)) */

/* Converts an m from [Q30] to [E6], through pwmx_mulhi_u32_. */
#define PWMX_M_Q30_TO_E6_ 4000000U /* = 10^6 * 2^(32 - 30) */
/* About half a millionth [Q30]. Adding it first makes that conversion round to the nearest. */
#define PWMX_M_ROUNDING_ 512U

/* A row's m [E6] and a stored angle [turn Q32], whatever the type of the export. */
#if PWMX_FLOAT_
#define PWMX_ROW_M_(row) \
    pwmx_mulhi_u32_(pwmx_float_to_q30_(PWMX_M_AT_(row)) + PWMX_M_ROUNDING_, PWMX_M_Q30_TO_E6_)
#define PWMX_ROW_ANGLE_(index) PWMX_Q30_TO_Q32_(pwmx_float_to_q30_(PWMX_ANGLE_AT_(index)))
#else
#define PWMX_ROW_M_(row) PWMX_M_AT_(row)
#define PWMX_ROW_ANGLE_(index) (pwmx_to_count_(PWMX_ANGLE_AT_(index)) << (32U - PWMX_ANGLE_BITS_))
#endif

/* After a step, a row within this distance [E6] of m is played as it is, to save time. Flux
 * tracking makes up this difference with almost no ripple. */
#define PWMX_MAX_ROW_DISTANCE_ 5000U

/* The directions along a table's rows. In unsigned arithmetic they act as +1 and -1. */
#define PWMX_ROWS_UP_ 1U
#define PWMX_ROWS_DOWN_ UINT32_MAX

/* Returns whether a row is on the trajectory's branch. The row may be outside the table. */
PWMX_LOCAL_ bool pwmx_is_on_branch_(
    const pwmx_flux_trajectory_t_ *trajectory, uint32_t first_row, uint32_t row)
{
    return (row < PWMX_M_COUNT) && (PWMX_ROW_AT_(first_row + row).valid != 0U)
        && (PWMX_ROW_AT_(first_row + row).branch == trajectory->branch);
}

/* Moves trajectory->row along its branch, as far toward m [E6] as it can without passing m. */
PWMX_INLINE_ void pwmx_move_row_toward_(
    pwmx_flux_trajectory_t_ *trajectory, uint32_t first_row, uint32_t m, uint32_t direction)
{
    const uint32_t start = trajectory->row;
    /* A binary search on the distance from `start`, in rows. */
    uint32_t reached = 0U;
    uint32_t too_far = start + 1U;
    uint32_t trial = 1U;
    if (direction == PWMX_ROWS_UP_) {
        too_far = PWMX_M_COUNT - start;
    }
    while ((too_far - reached) > 1U) {
        const uint32_t row = start + (direction * trial);
        const uint32_t toward_m = (m >= PWMX_ROW_M_(row)) ? PWMX_ROWS_UP_ : PWMX_ROWS_DOWN_;
        if ((toward_m == direction) && pwmx_is_on_branch_(trajectory, first_row, row)) {
            reached = trial;
        } else {
            too_far = trial;
        }
        /* Usually m has not moved far, so the two nearest rows are tried before bisecting. */
        trial = (reached == 1U) ? 2U : ((reached + too_far) / 2U);
    }
    trajectory->row = start + (direction * reached);
}

/* Sets edge i of a row's `count` to `edge` [turn Q30], and its mirror image too if it has one. */
PWMX_INLINE_ void pwmx_set_edge_(
    pwmx_flux_trajectory_t_ *trajectory, uint32_t count, uint32_t i, int32_t edge)
{
    const uint32_t angle = PWMX_Q30_TO_Q32_(pwmx_to_unsigned_(edge));
#if PWMX_SYMMETRIC_
    trajectory->edges[i + PWMX_EDGES_AT_ZERO_] = angle;
    trajectory->edges[((2U * count) + PWMX_EDGES_AT_ZERO_) - (i + 1U)] = PWMX_HALF_TURN_ - angle;
#else
    (void)count;
    trajectory->edges[i] = angle;
#endif
}

/* Sets a trajectory's edges for m [E6], by interpolating two rows of its branch.
 * Hysteresis can hold a branch past its end. A two-level branch is then extrapolated linearly, by
 * at most the spacing of its rows, and flux tracking makes up the rest. */
PWMX_INLINE_ void pwmx_interpolate_branch_(pwmx_flux_trajectory_t_ *trajectory, uint32_t m)
{
    const pwmx_table_t *table = &pwmx_tables[trajectory->source];
    const uint32_t count = table->angle_count;
    const uint32_t direction =
        (m >= PWMX_ROW_M_(trajectory->row)) ? PWMX_ROWS_UP_ : PWMX_ROWS_DOWN_;
    uint32_t base; /* this and `other` are rows, and later the indices of their first angles */
    uint32_t other;
    int32_t weight = 0; /* [Q30] of the other row; negative to extrapolate */
    int32_t edge = 0;   /* [turn Q30] */
    uint32_t i;
    pwmx_move_row_toward_(trajectory, table->first_row, m, direction);
    base = trajectory->row;
    other = base + direction;
    trajectory->m = PWMX_ROW_M_(base);
#if PWMX_LEVELS == 2U
    if (!pwmx_is_on_branch_(trajectory, table->first_row, other)) {
        other = base - direction;
    }
#endif
    if (!pwmx_is_on_branch_(trajectory, table->first_row, other)) {
        other = base;
    } else {
        const uint32_t spacing = pwmx_abs_diff_(PWMX_ROW_M_(other), trajectory->m);
        const uint32_t distance = pwmx_to_unsigned_(
            pwmx_min_(pwmx_to_signed_(pwmx_abs_diff_(m, trajectory->m)), pwmx_to_signed_(spacing)));
        /* distance / spacing takes two divisions, which give its bits to Q11 and then to Q22. */
        const uint32_t shifted = distance << PWMX_M_SPARE_BITS_;
        weight = pwmx_to_signed_(((shifted / spacing) << (30U - PWMX_M_SPARE_BITS_))
            + ((((shifted % spacing) << PWMX_M_SPARE_BITS_) / spacing)
                << (30U - (2U * PWMX_M_SPARE_BITS_))));
#if PWMX_LEVELS == 2U
        weight = (other == (base + direction)) ? weight : -weight;
#endif
        trajectory->m += direction * distance;
    }
    base = table->first_angle + (base * count);
    other = table->first_angle + (other * count);
    for (i = 0U; i < count; i++) {
        const uint32_t angle = PWMX_ROW_ANGLE_(base + i);
        const int32_t change = /* [turn Q30] */
            pwmx_mulhi_s32_(pwmx_to_signed_(PWMX_ROW_ANGLE_(other + i) - angle), weight);
        /* The edges must stay in order, and in range. */
        edge = pwmx_min_(
            pwmx_max_(pwmx_to_signed_(PWMX_Q32_TO_Q30_(angle)) + change, edge), PWMX_LAST_EDGE_);
        pwmx_set_edge_(trajectory, count, i, edge);
    }
}

/* Sets a trajectory's edges to those of its row, which takes a third of the time. */
PWMX_INLINE_ void pwmx_copy_row_(pwmx_flux_trajectory_t_ *trajectory)
{
    const pwmx_table_t *table = &pwmx_tables[trajectory->source];
    const uint32_t count = table->angle_count;
    const uint32_t first = table->first_angle + (trajectory->row * count);
    uint32_t i;
    for (i = 0U; i < count; i++) {
        pwmx_set_edge_(trajectory, count, i,
            pwmx_min_(
                pwmx_to_signed_(PWMX_Q32_TO_Q30_(PWMX_ROW_ANGLE_(first + i))), PWMX_LAST_EDGE_));
    }
    trajectory->m = PWMX_ROW_M_(trajectory->row);
}

/* Sets a trajectory's edges and levels from its table, for m [E6]. With `is_urgent`, it may be for
 * an m near that one. requested_m then says so, and the next rebuild does the rest. */
PWMX_INLINE_ void pwmx_build_from_table_(
    pwmx_flux_trajectory_t_ *trajectory, uint32_t m, bool is_urgent)
{
    const pwmx_table_t *table = &pwmx_tables[trajectory->source];
    if (is_urgent && (pwmx_abs_diff_(m, PWMX_ROW_M_(trajectory->row)) <= PWMX_MAX_ROW_DISTANCE_)) {
        pwmx_copy_row_(trajectory);
    } else {
        pwmx_interpolate_branch_(trajectory, m);
    }
    trajectory->pulse_number = table->pulse_number;
    trajectory->requested_m = is_urgent ? trajectory->m : m;
#if PWMX_LEVELS > 2U
    pwmx_read_levels_(table->first_angle + (trajectory->row * table->angle_count),
        table->angle_count, trajectory->levels);
    if (trajectory->m != trajectory->requested_m) {
        pwmx_extrapolate_branch_(trajectory, m);
    }
#else
    trajectory->first_level = 0U;
    if (PWMX_ROW_AT_(table->first_row + trajectory->row).polarity > 0) {
        trajectory->first_level = 1U;
    }
#endif
}

/* Sets a trajectory's edges and levels to six-step with a notch at each zero crossing, for m [E6].
 * A notch of angle x removes 1 - cos(x) of six-step's fundamental if it goes to the middle level,
 * and twice that if it goes to the other rail. */
PWMX_LOCAL_ void pwmx_build_notch_(pwmx_flux_trajectory_t_ *trajectory, uint32_t m)
{
    /* The chord of x is c = 2 sin(x/2). Then c^2 = 2 - 2 cos(x), and x is about c + c^3 / 24. */
    const uint32_t chord_squared = /* [Q32] */
        (PWMX_M_SIX_STEP_ - m) * PWMX_M_TO_SIX_STEP_Q32_ * PWMX_TOP_LEVEL_;
    const uint32_t chord = pwmx_isqrt_(chord_squared) * PWMX_RADIAN_TO_TURN_; /* [turn Q32] */
    const uint32_t angle = chord + pwmx_mulhi_u32_(chord, chord_squared / 24U);
    trajectory->edges[PWMX_EDGES_AT_ZERO_] = angle;
    trajectory->edges[PWMX_EDGES_AT_ZERO_ + 1U] = PWMX_HALF_TURN_ - angle;
    trajectory->pulse_number = PWMX_NOTCH_EDGES_;
#if PWMX_LEVELS > 2U
    trajectory->levels[0] = 2U;
    trajectory->levels[1] = 1U;
#else
    trajectory->first_level = 0U;
#endif
    trajectory->m = m;
}

/* Returns the voltage [V0/2] just after edge i, from the voltage after an adjacent edge. Two levels
 * alternate, which is quicker than reading the level. */
PWMX_INLINE_ int32_t pwmx_voltage_after_(
    const pwmx_flux_trajectory_t_ *trajectory, uint32_t i, int32_t beside)
{
    return (PWMX_LEVELS == 2U) ? -beside : pwmx_level_voltage_(pwmx_stored_level_(trajectory, i));
}

#if PWMX_SYMMETRIC_
/* Sets `flux` for the first quarter turn, from the edges and levels. It is zero at the end. */
PWMX_INLINE_ void pwmx_integrate_flux_(pwmx_flux_trajectory_t_ *trajectory)
{
    uint32_t i = (trajectory->pulse_number + 1U) / 2U;
    uint32_t later = PWMX_QUARTER_TURN_;
    int32_t voltage = pwmx_level_voltage_(pwmx_new_level_(trajectory, i)); /* [V0/2] */
    int32_t flux = 0;                                                      /* [V0/2*turn Q30] */
    while (i > 0U) {
        i--;
        voltage = pwmx_voltage_after_(trajectory, i, voltage);
        flux -= voltage * pwmx_to_signed_(PWMX_Q32_TO_Q30_(later - trajectory->edges[i]));
        later = trajectory->edges[i];
        trajectory->flux[i] = flux;
    }
}
#else
/* Sets `flux` and flux_mean from the edges and levels. The second half turn is the first inverted,
 * so once the mean is subtracted, a half turn ends with the negative of its starting flux. */
PWMX_INLINE_ void pwmx_integrate_flux_(pwmx_flux_trajectory_t_ *trajectory)
{
    const uint32_t count = trajectory->pulse_number;
    int32_t voltage = pwmx_level_voltage_(pwmx_level_before_(trajectory, 0U)); /* [V0/2] */
    int32_t flux = 0;                                                          /* [V0/2*turn Q30] */
    uint32_t previous = trajectory->edges[0];
    uint32_t i;
    for (i = 0U; i < count; i++) {
        flux += voltage * pwmx_to_signed_(PWMX_Q32_TO_Q30_(trajectory->edges[i] - previous));
        previous = trajectory->edges[i];
        voltage = pwmx_voltage_after_(trajectory, i, voltage);
        trajectory->flux[i] = flux;
    }
    flux += voltage
        * pwmx_to_signed_(PWMX_Q32_TO_Q30_((trajectory->edges[0] + PWMX_HALF_TURN_) - previous));
    trajectory->flux_mean = flux / 2;
}
#endif

/* Builds a trajectory for m [E6]. Its source, row and branch must be set. With `is_urgent`, it
 * takes less time and is less exact. */
PWMX_LOCAL_ void pwmx_build_trajectory_(
    pwmx_flux_trajectory_t_ *trajectory, uint32_t m, bool is_urgent)
{
    trajectory->requested_m = m;
    trajectory->edges[0] = 0U;
    if (trajectory->source < PWMX_TABLE_COUNT) {
        pwmx_build_from_table_(trajectory, m, is_urgent);
    } else if (trajectory->source == PWMX_SOURCE_NOTCH_) {
        pwmx_build_notch_(trajectory, m);
    } else {
#if PWMX_LEVELS > 2U
        /* Six-step is a notch of no width. pwmx_switch_leg_ widens it to min_pulse. */
        pwmx_build_notch_(trajectory, PWMX_M_SIX_STEP_);
#else
        trajectory->pulse_number = 1U;
        trajectory->first_level = 1U;
        trajectory->m = PWMX_M_SIX_STEP_;
#endif
    }
    pwmx_integrate_flux_(trajectory);
    trajectory->flux_amplitude = pwmx_flux_amplitude_(pwmx_to_signed_(trajectory->m));
}
