/* Finds a table, and the table's pattern for an m. */
#include "../common/levels.h"
#include "../common/numbers_integer.h"

#define PWMX_Q16_HALF_ 32768U    /* = 2^15 */
#define PWMX_LOW_16_BITS_ 65535U /* = 2^16 - 1 */
/* Added to the difference of two angles, so that it is never negative. */
#define PWMX_DIFFERENCE_BIAS_ 2147483648U /* = 2^31 */
#define PWMX_BIAS_HIGH_BITS_ 32768U       /* = 2^31 / 2^16 */

/* Returns the distance between two values of alpha, or of the quantity swept in its place. */
PWMX_INLINE_ pwmx_alpha_t pwmx_alpha_distance_(pwmx_alpha_t wanted, pwmx_alpha_t stored)
{
#if PWMX_MACHINE_
    const pwmx_alpha_t half_turn = (pwmx_alpha_t)180U * PWMX_ALPHA_ONE;
#endif
    pwmx_alpha_t distance = stored - wanted;
    if (wanted > stored) {
        distance = wanted - stored;
    }
#if PWMX_MACHINE_
    /* These are voltage angles in degrees, and a machine's saliency repeats every half turn. */
    if (distance > half_turn) {
        distance -= half_turn;
    }
    if ((distance <= half_turn) && ((half_turn - distance) < distance)) {
        distance = half_turn - distance;
    }
#endif
#if PWMX_CURRENT_AXIS_
    /* These are current angles in degrees, which repeat every turn. */
    if ((distance > ((pwmx_alpha_t)180U * PWMX_ALPHA_ONE))
        && (distance <= ((pwmx_alpha_t)360U * PWMX_ALPHA_ONE))) {
        distance = ((pwmx_alpha_t)360U * PWMX_ALPHA_ONE) - distance;
    }
#endif
    return distance;
}

PWMX_API_ const pwmx_table_t *pwmx_find_table(
    uint16_t pulse_number, const uint16_t she[], uint16_t she_count, pwmx_alpha_t alpha)
{
    const pwmx_table_t *best = NULL;
    pwmx_alpha_t min_distance = (pwmx_alpha_t)0;
    uint32_t t;
    for (t = 0U; t < PWMX_TABLE_COUNT; t++) {
        const pwmx_table_t *table = &pwmx_tables[t];
        if ((table->pulse_number == pulse_number) && (table->she_count == she_count)) {
            const pwmx_alpha_t distance = pwmx_alpha_distance_(alpha, table->alpha);
            uint32_t matched = 0U;
            uint32_t i;
            uint32_t k;
            for (i = 0U; (i < she_count) && (she != NULL); i++) {
                for (k = 0U; k < she_count; k++) {
                    if (she[k] == pwmx_she_orders[table->first_she + i]) {
                        matched++;
                        break;
                    }
                }
            }
            if ((matched == she_count) && ((best == NULL) || (distance < min_distance))) {
                best = table;
                min_distance = distance;
            }
        }
    }
#if PWMX_FLOAT_
    if (pwmx_is_finite_(alpha) == 0U) {
        best = NULL;
    }
#endif
    return best;
}

/* Fills `pattern` by interpolating rows `low` and `high`. `weight` [Q16] is that of row `high`.
 * Each edge [count] is exact until it is rounded once. So if a pulse is at least some whole number
 * of counts wide in both rows, it is at least that wide in the result. */
PWMX_LOCAL_ void pwmx_interpolate_rows_(const pwmx_table_t *table, uint32_t low, uint32_t high,
    uint32_t weight, pwmx_pattern_t *pattern)
{
    const uint32_t count = table->angle_count;
    const uint32_t low_start = table->first_angle + (low * count);
    const uint32_t high_start = table->first_angle + (high * count);
    uint32_t i;
    for (i = 0U; i < count; i++) {
        const uint32_t a = pwmx_to_count_(PWMX_ANGLE_AT_(low_start + i));
        const uint32_t b = pwmx_to_count_(PWMX_ANGLE_AT_(high_start + i));
#if PWMX_ANGLE_BITS_ == 16U
        const uint32_t edge = ((a << 16U) + ((b - a) * weight) + PWMX_Q16_HALF_) >> 16U;
#else
        /* The difference is multiplied in two 16-bit halves. The bias comes off the high half. */
        const uint32_t biased = (b - a) + PWMX_DIFFERENCE_BIAS_;
        const uint32_t low_part = (((biased & PWMX_LOW_16_BITS_) * weight) + PWMX_Q16_HALF_) >> 16U;
        const uint32_t edge = a + (((biased >> 16U) - PWMX_BIAS_HIGH_BITS_) * weight) + low_part;
#endif
#if PWMX_SYMMETRIC_
        pattern->edges[i + PWMX_EDGES_AT_ZERO_] = edge;
        pattern->edges[((2U * count) + PWMX_EDGES_AT_ZERO_) - (i + 1U)] =
            PWMX_HALF_TURN_COUNT_ - edge;
#else
        pattern->edges[i] = edge;
#endif
    }
#if PWMX_LEVELS > 2U
    pwmx_read_levels_(low_start, count, pattern->levels);
#elif PWMX_SYMMETRIC_
    pattern->edges[0] = 0U;
#endif
    pattern->last = PWMX_MAX_COUNT_;
    pattern->delays[0] = PWMX_DELAY_A_;
    pattern->delays[1] = PWMX_DELAY_B_;
    pattern->delays[2] = PWMX_DELAY_C_;
    pattern->min_pulse = table->min_pulse;
    pattern->min_pulse_ns = table->min_pulse_ns;
    pattern->dead_time = table->dead_time;
    pattern->dead_time_ns = table->dead_time_ns;
    pattern->branch = PWMX_ROW_AT_(table->first_row + low).branch;
    pattern->polarity = PWMX_ROW_AT_(table->first_row + low).polarity;
#if PWMX_SHE_FALLBACK_
    pattern->she_residual = PWMX_ROW_AT_(table->first_row + low).she_residual;
    if (PWMX_ROW_AT_(table->first_row + high).she_residual > pattern->she_residual) {
        pattern->she_residual = PWMX_ROW_AT_(table->first_row + high).she_residual;
    }
#endif
    pattern->pulse_number = table->pulse_number;
}

PWMX_API_ pwmx_status_t pwmx_lookup(const pwmx_table_t *table, pwmx_m_t m, pwmx_pattern_t *pattern)
{
    pwmx_status_t status = PWMX_OK;
    if (pattern != NULL) {
        pattern->pulse_number = 0U;
    }
    if ((table == NULL) || (pattern == NULL)) {
        status = PWMX_ERROR_ARGUMENT;
#if PWMX_FLOAT_
    } else if (pwmx_is_finite_(m) == 0U) {
        status = PWMX_ERROR_RANGE;
#endif
    } else if ((m < PWMX_M_AT_(0U)) || (m > PWMX_M_AT_(PWMX_M_COUNT - 1U))) {
        status = PWMX_ERROR_RANGE;
    } else {
        uint32_t low = 0U;
        uint32_t high = PWMX_M_COUNT;
        while ((high - low) > 1U) {
            const uint32_t middle = (low + high) / 2U;
            if (PWMX_M_AT_(middle) <= m) {
                low = middle;
            } else {
                high = middle;
            }
        }
        if ((high == PWMX_M_COUNT) || (m <= PWMX_M_AT_(low))) {
            high = low;
        }
        if ((PWMX_ROW_AT_(table->first_row + low).valid == 0U)
            || (PWMX_ROW_AT_(table->first_row + high).valid == 0U)) {
            status = PWMX_ERROR_UNSOLVED;
        } else {
            const pwmx_m_t to_lower = m - PWMX_M_AT_(low);
            const pwmx_m_t to_upper = PWMX_M_AT_(high) - m;
            uint32_t weight = 0U;
            if (PWMX_ROW_AT_(table->first_row + low).branch
                != PWMX_ROW_AT_(table->first_row + high).branch) {
                low = (to_lower <= to_upper) ? low : high;
                high = low;
            }
            if (low != high) {
                weight = pwmx_upper_row_weight_(to_lower, to_upper);
            }
            pwmx_interpolate_rows_(table, low, high, weight, pattern);
        }
    }
    return status;
}
