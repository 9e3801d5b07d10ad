/* Turns an m and a frequency into a command, and hands it over without a lock. */
#include "../common/data.h"
#include "../common/divide.h"
#include "../common/numbers_integer.h"
#include "../fixed_pattern/event_iterator.h"
#include "player.h"

#define PWMX_MILLIHERTZ_HALF_TURN_ 500U /* = 1000 / 2 */
/* The peak of a leg's voltage [half turn Q32]. */
#define PWMX_PEAK_ANGLE_ 2147483648U /* = 2^31 */

/* Returns the m of the solved row that is nearest to `m`. Returns 0 if `m` is nearer to 0 than to
 * any solved row. */
PWMX_LOCAL_ pwmx_m_t pwmx_nearest_solved_m_(const pwmx_table_t *table, pwmx_m_t m)
{
    pwmx_m_t nearest = (pwmx_m_t)0;
    uint32_t row;
    for (row = 0U; row < PWMX_M_COUNT; row++) {
        if (PWMX_ROW_AT_(table->first_row + row).valid != 0U) {
            const pwmx_m_t row_m = PWMX_M_AT_(row);
            if ((nearest >= m) || ((row_m > m) && ((row_m - m) >= (m - nearest)))) {
                break;
            }
            nearest = row_m;
        }
    }
    return nearest;
}

PWMX_LOCAL_ void pwmx_store_pattern_(
    const pwmx_pattern_t *pattern, volatile pwmx_command_t_ *command)
{
    const uint32_t count = pattern->pulse_number;
#if PWMX_SYMMETRIC_
    const uint32_t first = (count + 1U) / 2U;
    const uint32_t start = PWMX_PEAK_ANGLE_;
#else
    const uint32_t first = 0U;
    const uint32_t start = 0U;
#endif
    uint32_t index = first;
    uint32_t i;
    for (i = 0U; i < count; i++) {
        command->edges[i] = (pattern->edges[index] << (33U - PWMX_ANGLE_BITS_)) - start;
        index++;
        if (index == count) {
            index = 0U;
        }
        command->levels[i] = (uint_least8_t)pwmx_level_after_(pattern, first + i);
    }
    command->levels[count] = (uint_least8_t)pwmx_level_after_(pattern, first + count);
}

/* Returns a command that is not in use. It stays unused, because a leg takes only the latest
 * command. */
PWMX_LOCAL_ uint_least8_t pwmx_free_command_(const pwmx_player_t *player)
{
    uint16_t used = (uint16_t)(1U << player->latest);
    uint_least8_t command = 0U;
    uint16_t k;
    for (k = 0U; k < PWMX_PHASES; k++) {
        used |= (uint16_t)(1U << player->legs[k].command);
    }
    while ((used & 1U) != 0U) {
        used >>= 1U;
        command++;
    }
    return command;
}

/* Returns half a turn in [tick], or 0 if it overflows or cannot hold the table's pulses. */
PWMX_LOCAL_ uint32_t pwmx_half_turn_ticks_(const pwmx_player_t *player, uint32_t millihertz)
{
    const uint64_t dividend =
        ((uint64_t)player->clock_hz * PWMX_MILLIHERTZ_HALF_TURN_) + ((uint64_t)millihertz / 2U);
    uint32_t ticks = 0U;
    if ((uint32_t)(dividend >> 32U) < millihertz) {
        uint32_t mean_pulse;
        ticks = pwmx_divide_u64_(dividend, millihertz);
        mean_pulse = ticks / player->table->pulse_number;
        if ((mean_pulse < (player->dead_time + player->min_pulse))
            || (mean_pulse < (PWMX_MIN_TICKS_PER_PULSE_ / 2U))) {
            ticks = 0U;
        }
    }
    return ticks;
}

PWMX_LOCAL_ void pwmx_publish_command_(pwmx_player_t *player, pwmx_m_t m, uint32_t half_turn)
{
    const uint_least8_t index = pwmx_free_command_(player);
    volatile pwmx_command_t_ *command = &player->commands[index];
    pwmx_pattern_t pattern;
    uint16_t flags = 0U;
    if (pwmx_lookup(player->table, m, &pattern) != PWMX_OK) {
        flags = PWMX_FLAG_OFF_TABLE;
        (void)pwmx_lookup(player->table, pwmx_nearest_solved_m_(player->table, m), &pattern);
    }
    if (pattern.pulse_number > 0U) {
        pwmx_store_pattern_(&pattern, command);
#if PWMX_SHE_FALLBACK_
        if (pattern.she_residual != 0U) {
            flags |= PWMX_FLAG_FALLBACK;
        }
#endif
    }
    command->half_turn = half_turn;
    command->edge_count = pattern.pulse_number;
    command->flags = flags;
    player->latest = index;
}

PWMX_API_ pwmx_status_t pwmx_player_set(pwmx_player_t *player, pwmx_m_t m, uint32_t millihertz)
{
    pwmx_status_t status = PWMX_OK;
    if ((player == NULL) || (player->table == NULL)) {
        status = PWMX_ERROR_ARGUMENT;
#if PWMX_FLOAT_
    } else if (pwmx_is_finite_(m) == 0U) {
        status = PWMX_ERROR_RANGE;
#endif
    } else {
        const uint32_t half_turn = pwmx_half_turn_ticks_(player, millihertz);
        if (half_turn == 0U) {
            status = PWMX_ERROR_TIMER;
        } else {
            pwmx_publish_command_(player, m, half_turn);
        }
    }
    return status;
}
