/* Steps through the events of a pattern. Every time here is in the unit of the pattern's edges,
 * [count] or [tick]. All are whole numbers, so pulse widths are exact. */
#pragma once
#include "../common/patterns.h"

PWMX_LOCAL_ pwmx_status_t pwmx_check_arguments_(const pwmx_pattern_t *pattern, const void *result)
{
    pwmx_status_t status = PWMX_ERROR_ARGUMENT;
    if ((pattern != NULL) && (result != NULL) && (pattern->pulse_number > 0U)
        && (pattern->pulse_number <= PWMX_MAX_EDGES)) {
        status = PWMX_OK;
    }
    return status;
}

/* Returns how many of the 2N edges of its own turn a leg has passed at `now`. Sets `*wait` to the
 * time until its next edge. */
PWMX_INLINE_ uint32_t pwmx_edges_passed_(
    const pwmx_pattern_t *pattern, uint32_t now, uint32_t leg, uint32_t *wait)
{
    const uint32_t last = pattern->last;
    /* If a turn is an odd number of ticks, its second half is the longer. */
    const uint32_t half = last - (last / 2U);
    const uint32_t delay = pattern->delays[leg];
    uint32_t leg_time = now - delay;
    uint32_t half_length = half;
    uint32_t first_half_count = 0U;
    uint32_t passed = 0U;
    uint32_t search_end = pattern->pulse_number;
    if (now < delay) {
        leg_time += last + 1U;
    }
    if (leg_time >= half) {
        leg_time -= half;
        half_length = (last - half) + 1U;
        first_half_count = search_end;
    }
    while (passed < search_end) {
        const uint32_t middle = (passed + search_end) / 2U;
        if (pattern->edges[middle] <= leg_time) {
            passed = middle + 1U;
        } else {
            search_end = middle;
        }
    }
    *wait = ((passed < pattern->pulse_number) ? pattern->edges[passed]
                                              : (half_length + pattern->edges[0]))
        - leg_time;
    return first_half_count + passed;
}

/* Returns a leg's level after `passed` edges of its own turn. `passed` is from 0 to 2N + 1. */
PWMX_INLINE_ uint16_t pwmx_level_after_(const pwmx_pattern_t *pattern, uint32_t passed)
{
#if PWMX_LEVELS > 2U
    const uint32_t count = pattern->pulse_number;
    uint32_t index = ((passed > 0U) ? passed : (2U * count)) - 1U;
    index = (index < (2U * count)) ? index : 0U;
    return (index < count) ? pattern->levels[index]
                           : (uint16_t)(PWMX_TOP_LEVEL_ - pattern->levels[index - count]);
#else
    return (uint16_t)((passed + ((pattern->polarity < 0) ? 1U : 0U)) & 1U);
#endif
}

/* Returns the time of the first event after `now`, and fills in all of `event` but its phase. */
PWMX_LOCAL_ uint32_t pwmx_find_next_event_(
    const pwmx_pattern_t *pattern, uint32_t now, pwmx_event_t *event)
{
    const uint32_t last = pattern->last;
    uint32_t min_wait = last;
    uint32_t legs = 0U;
#if PWMX_LEVELS > 2U
    uint32_t passed[PWMX_PHASES];
#else
    uint32_t states = 0U;
#endif
    uint32_t bit = 1U;
    uint32_t leg;
    for (leg = 0U; leg < PWMX_PHASES; leg++) {
        uint32_t wait;
#if PWMX_LEVELS > 2U
        passed[leg] = pwmx_edges_passed_(pattern, now, leg, &wait);
#else
        if (pwmx_level_after_(pattern, pwmx_edges_passed_(pattern, now, leg, &wait)) != 0U) {
            states |= bit;
        }
#endif
        if (wait < min_wait) {
            min_wait = wait;
            legs = 0U;
        }
        if (wait == min_wait) {
            legs |= bit;
        }
        bit <<= 1U;
    }
    event->legs = (uint16_t)legs;
#if PWMX_LEVELS > 2U
    for (leg = 0U; leg < PWMX_PHASES; leg++) {
        event->levels[leg] = pwmx_level_after_(pattern, passed[leg] + ((legs >> leg) & 1U));
    }
#else
    event->states = (uint16_t)(states ^ legs);
#endif
    return (min_wait > (last - now)) ? ((min_wait - (last - now)) - 1U) : (now + min_wait);
}

PWMX_INLINE_ uint16_t pwmx_event_level_(const pwmx_event_t *event, uint32_t leg)
{
#if PWMX_LEVELS > 2U
    return event->levels[leg];
#else
    return (uint16_t)(((uint32_t)event->states >> leg) & 1U);
#endif
}

PWMX_LOCAL_ void pwmx_levels_at_(
    const pwmx_pattern_t *pattern, uint32_t now, uint16_t levels[PWMX_PHASES])
{
    uint32_t leg;
#if PWMX_LEVELS > 2U
    for (leg = 0U; leg < PWMX_PHASES; leg++) {
        uint32_t wait;
        levels[leg] = pwmx_level_after_(pattern, pwmx_edges_passed_(pattern, now, leg, &wait));
    }
#else
    /* Finding the next event and undoing it takes less code than a second search. */
    pwmx_event_t next;
    (void)pwmx_find_next_event_(pattern, now, &next);
    next.states ^= next.legs;
    for (leg = 0U; leg < PWMX_PHASES; leg++) {
        levels[leg] = pwmx_event_level_(&next, leg);
    }
#endif
}
