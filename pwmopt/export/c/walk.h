/* Stepping through the events of a pattern. Every time is a whole count, so widths are exact. */
#pragma once
#include "patterns.h"

PWMX_LOCAL_ pwmx_status_t pwmx_check_(const pwmx_pattern_t *pattern, const void *result)
{
    pwmx_status_t status = PWMX_ERROR_ARGUMENT;
    if ((pattern != NULL) && (result != NULL) && (pattern->pulse_number > 0U)
        && (pattern->pulse_number <= PWMX_MAX_EDGES)) {
        status = PWMX_OK;
    }
    return status;
}

/* The time of the first event after `now`, with its legs and the states that follow it. */
PWMX_LOCAL_ uint32_t pwmx_advance_(
    const pwmx_pattern_t *pattern, uint32_t now, pwmx_event_t *event)
{
    const uint32_t last = pattern->last;
    /* An odd period has its spare tick in the second half. */
    const uint32_t half = last - (last / 2U);
    uint32_t soonest = last;
    uint32_t legs = 0U;
    uint32_t states = 0U;
    uint32_t bit = 1U;
    uint32_t leg;
    for (leg = 0U; leg < 3U; leg++) {
        const uint32_t delay = pattern->delays[leg];
        uint32_t own = now - delay;
        uint32_t length = half;
        uint32_t flips = 0U;
        uint32_t passed = 0U;
        uint32_t ahead = pattern->pulse_number;
        uint32_t wait;
        if (now < delay) {
            own += last + 1U;
        }
        if (pattern->polarity < 0) {
            flips++;
        }
        if (own >= half) {
            own -= half;
            length = (last - half) + 1U;
            flips++;
        }
        while (passed < ahead) {
            const uint32_t middle = (passed + ahead) / 2U;
            if (pattern->edges[middle] <= own) {
                passed = middle + 1U;
            } else {
                ahead = middle;
            }
        }
        wait = (passed < pattern->pulse_number) ? pattern->edges[passed]
                                                : (length + pattern->edges[0]);
        wait -= own;
        if (((passed + flips) & 1U) != 0U) {
            states |= bit;
        }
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
    event->states = (uint16_t)(states ^ legs);
    return (soonest > (last - now)) ? ((soonest - (last - now)) - 1U) : (now + soonest);
}
