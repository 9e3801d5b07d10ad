/* Converts one turn of a pattern to the ticks of a timer. Here `period` is that turn, in [tick]. */
#include "../common/divide.h"
#include "event_iterator.h"

/* Converts [count] to [tick]. A `rounding` of 0 rounds down, PWMX_HALF_TURN_COUNT_ rounds to the
 * nearest tick, and PWMX_MAX_COUNT_ rounds up. */
PWMX_LOCAL_ uint32_t pwmx_count_to_ticks_(uint32_t count, uint32_t period, uint32_t rounding)
{
    return (uint32_t)((((uint64_t)count * period) + rounding) >> PWMX_ANGLE_BITS_);
}

/* Returns a duration in [tick], rounded up. It is `ns` if the table has a frequency, and otherwise
 * `count`. */
PWMX_LOCAL_ uint32_t pwmx_duration_to_ticks_(
    const pwmx_pattern_t *pattern, uint32_t count, uint32_t ns, uint32_t period, uint32_t clock_hz)
{
    uint32_t ticks = pwmx_count_to_ticks_(count, period, PWMX_MAX_COUNT_);
    if (pattern->min_pulse_ns != 0U) {
        ticks = pwmx_ns_to_ticks_(ns, clock_hz);
    }
    return ticks;
}

/* Copies a pattern to `scaled`, with its edges rounded to ticks. Where rounding has left two edges
 * too close, a forward pass delays the later one. A backward pass then advances any edge that this
 * has pushed too near to the next half turn. */
PWMX_LOCAL_ pwmx_status_t pwmx_pattern_to_ticks_(
    const pwmx_pattern_t *pattern, uint32_t period, uint32_t clock_hz, pwmx_pattern_t *scaled)
{
    pwmx_status_t status = PWMX_OK;
    const uint32_t min_pulse = pwmx_duration_to_ticks_(
        pattern, pattern->min_pulse, pattern->min_pulse_ns, period, clock_hz);
    /* A timer's dead time is whole ticks too, so it is rounded up separately. */
    const uint32_t min_width = pwmx_duration_to_ticks_(pattern, pattern->dead_time,
                                   pattern->dead_time_ns, period, clock_hz)
        + pwmx_duration_to_ticks_(pattern, pattern->min_pulse - pattern->dead_time,
            pattern->min_pulse_ns - pattern->dead_time_ns, period, clock_hz);
    const uint32_t count = pattern->pulse_number;
    const uint32_t half = period / 2U;
    uint32_t bound = 0U;
    uint32_t first_tick = 0U;
    uint32_t i;
    for (i = 0U; i < count; i++) {
        const uint32_t edge = pattern->edges[i];
        const uint32_t next = ((i + 1U) < count) ? pattern->edges[i + 1U]
                                                 : (pattern->edges[0] + PWMX_HALF_TURN_COUNT_);
        const uint32_t tick = pwmx_count_to_ticks_(edge, period, PWMX_HALF_TURN_COUNT_);
        if ((pwmx_count_to_ticks_(next - edge, period, 0U) + PWMX_TICK_TOLERANCE_) < min_pulse) {
            status = PWMX_ERROR_PULSE;
        }
        first_tick = (i == 0U) ? tick : first_tick;
        scaled->edges[i] = (tick > bound) ? tick : bound;
        bound = scaled->edges[i] + min_width;
#if PWMX_LEVELS > 2U
        scaled->levels[i] = pattern->levels[i];
#endif
    }
    if ((status == PWMX_OK) && (((uint64_t)count * min_width) > half)) {
        status = PWMX_ERROR_TIMER;
    }
    bound = (first_tick < min_width) ? ((half + first_tick) - min_width) : (half - 1U);
    for (i = count; i > 0U; i--) {
        if (scaled->edges[i - 1U] > bound) {
            scaled->edges[i - 1U] = bound;
        }
        bound = scaled->edges[i - 1U] - min_width;
    }
    for (i = 0U; i < PWMX_PHASES; i++) {
        scaled->delays[i] = pwmx_count_to_ticks_(pattern->delays[i], period, PWMX_HALF_TURN_COUNT_);
    }
    scaled->last = period - 1U;
    scaled->polarity = pattern->polarity;
    scaled->pulse_number = pattern->pulse_number;
    return status;
}

PWMX_API_ pwmx_status_t pwmx_schedule(const pwmx_pattern_t *pattern, uint32_t clock_hz,
    uint32_t millihertz, pwmx_schedule_t *schedule)
{
    /* The clock in millihertz, plus half of the divisor, which rounds the period to the nearest. */
    const uint64_t dividend =
        ((uint64_t)clock_hz * PWMX_MILLIHERTZ_PER_HZ_) + ((uint64_t)millihertz / 2U);
    pwmx_status_t status = pwmx_check_arguments_(pattern, schedule);
    uint16_t found = 0U;
    uint32_t period = 0U;
    if (status == PWMX_OK) {
        const uint64_t period_limit = (uint64_t)(PWMX_TIMER_MAX) + 1U;
        period = pwmx_divide_u64_(dividend, millihertz);
        if ((dividend >= (period_limit * millihertz))
            || (period < (PWMX_MIN_TICKS_PER_PULSE_ * (uint32_t)pattern->pulse_number))) {
            status = PWMX_ERROR_TIMER;
        }
    }
    if (status == PWMX_OK) {
        pwmx_pattern_t scaled;
        uint32_t now = period - 1U;
        status = pwmx_pattern_to_ticks_(pattern, period, clock_hz, &scaled);
        while ((status == PWMX_OK) && (found < PWMX_MAX_EVENTS)) {
            pwmx_event_t event;
            const uint32_t next = pwmx_find_next_event_(&scaled, now, &event);
            if ((found > 0U) && (next <= now)) {
                break; /* the tick has wrapped around */
            }
            now = next;
            schedule->ticks[found] = next;
#if PWMX_LEVELS > 2U
            pwmx_levels_at_(&scaled, next, schedule->levels[found]);
#else
            schedule->states[found] = event.states;
#endif
            found++;
        }
    }
    if (schedule != NULL) {
        schedule->period = (status == PWMX_OK) ? period : 0U;
        schedule->count = found;
    }
    return status;
}
