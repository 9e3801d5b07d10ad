/* Stepping through the events of a pattern. Every time is a whole count, so widths are exact. */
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

/* How many of the 2N edges in its own period a leg has passed at `now`, and the wait for one more.
 */
PWMX_INLINE_ uint32_t pwmx_edges_passed_(
    const pwmx_pattern_t *pattern, uint32_t now, uint32_t leg, uint32_t *wait)
{
    const uint32_t last = pattern->last;
    /* An odd period has its spare tick in the second half. */
    const uint32_t half = last - (last / 2U);
    const uint32_t delay = pattern->delays[leg];
    uint32_t own = now - delay;
    uint32_t length = half;
    uint32_t earlier = 0U;
    uint32_t passed = 0U;
    uint32_t ahead = pattern->pulse_number;
    if (now < delay) {
        own += last + 1U;
    }
    if (own >= half) {
        own -= half;
        length = (last - half) + 1U;
        earlier = ahead;
    }
    while (passed < ahead) {
        const uint32_t middle = (passed + ahead) / 2U;
        if (pattern->edges[middle] <= own) {
            passed = middle + 1U;
        } else {
            ahead = middle;
        }
    }
    *wait =
        ((passed < pattern->pulse_number) ? pattern->edges[passed] : (length + pattern->edges[0]))
        - own;
    return earlier + passed;
}

/* The level after so many edges of a leg's own period, from 0 to 2N + 1. */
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

/* The time of the first event after `now`, with its legs and what follows it. */
PWMX_LOCAL_ uint32_t pwmx_find_next_event_(
    const pwmx_pattern_t *pattern, uint32_t now, pwmx_event_t *event)
{
    const uint32_t last = pattern->last;
    uint32_t soonest = last;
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
        if (wait < soonest) {
            soonest = wait;
            legs = 0U;
        }
        if (wait == soonest) {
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
    return (soonest > (last - now)) ? ((soonest - (last - now)) - 1U) : (now + soonest);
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
    pwmx_event_t next; /* undoing it takes less code than a second search */
    (void)pwmx_find_next_event_(pattern, now, &next);
    next.states ^= next.legs;
    for (leg = 0U; leg < PWMX_PHASES; leg++) {
        levels[leg] = pwmx_event_level_(&next, leg);
    }
#endif
}
