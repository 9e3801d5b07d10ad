/* Converts a pattern to edges, to events, or to the instants of the output voltage. */
#include "../common/numbers_integer.h"
#include "event_iterator.h"

PWMX_API_ pwmx_status_t pwmx_edges(
    const pwmx_pattern_t *pattern, pwmx_angle_t edges[PWMX_MAX_EDGES])
{
    const pwmx_status_t status = pwmx_check_arguments_(pattern, edges);
    if (status == PWMX_OK) {
        uint32_t i;
        for (i = 0U; i < pattern->pulse_number; i++) {
            edges[i] = pwmx_to_angle_(pattern->edges[i]);
        }
    }
    return status;
}

PWMX_API_ pwmx_status_t pwmx_edge_levels(
    const pwmx_pattern_t *pattern, uint16_t levels[PWMX_MAX_EDGES])
{
    const pwmx_status_t status = pwmx_check_arguments_(pattern, levels);
    if (status == PWMX_OK) {
        uint32_t i;
        for (i = 0U; i < pattern->pulse_number; i++) {
            levels[i] = pwmx_level_after_(pattern, i + 1U);
        }
    }
    return status;
}

PWMX_INLINE_ pwmx_status_t pwmx_check_phase_(
    const pwmx_pattern_t *pattern, pwmx_angle_t phase, const void *result)
{
    pwmx_status_t status = pwmx_check_arguments_(pattern, result);
#if PWMX_FLOAT_
    if ((status == PWMX_OK) && (pwmx_is_valid_phase_(phase) == 0U)) {
        status = PWMX_ERROR_RANGE;
    }
#else
    (void)phase;
#endif
    return status;
}

PWMX_API_ pwmx_status_t pwmx_next_event(
    const pwmx_pattern_t *pattern, pwmx_angle_t phase, pwmx_event_t *event)
{
    const pwmx_status_t status = pwmx_check_phase_(pattern, phase, event);
    if (status == PWMX_OK) {
        const uint32_t next = pwmx_find_next_event_(pattern, pwmx_to_count_(phase), event);
        event->phase = pwmx_to_angle_(next);
    }
    return status;
}

PWMX_API_ pwmx_status_t pwmx_levels(
    const pwmx_pattern_t *pattern, pwmx_angle_t phase, uint16_t levels[PWMX_PHASES])
{
    const pwmx_status_t status = pwmx_check_phase_(pattern, phase, levels);
    if (status == PWMX_OK) {
        pwmx_levels_at_(pattern, pwmx_to_count_(phase), levels);
    }
    return status;
}

#if PWMX_LEVELS == 2U
PWMX_API_ pwmx_status_t pwmx_states(
    const pwmx_pattern_t *pattern, pwmx_angle_t phase, uint16_t *states)
{
    pwmx_status_t status = PWMX_ERROR_ARGUMENT;
    if (states != NULL) {
        pwmx_event_t next;
        status = pwmx_next_event(pattern, phase, &next);
        if (status == PWMX_OK) {
            *states = (uint16_t)(next.states ^ next.legs);
        }
    }
    return status;
}
#endif

PWMX_API_ pwmx_status_t pwmx_events(
    const pwmx_pattern_t *pattern, pwmx_event_t events[PWMX_MAX_EVENTS], uint16_t *count)
{
    const pwmx_status_t status =
        (count != NULL) ? pwmx_check_arguments_(pattern, events) : PWMX_ERROR_ARGUMENT;
    uint16_t found = 0U;
    if (status == PWMX_OK) {
        uint32_t now = pattern->last;
        while (found < PWMX_MAX_EVENTS) {
            pwmx_event_t event;
            const uint32_t next = pwmx_find_next_event_(pattern, now, &event);
            if ((found > 0U) && (next <= now)) {
                break; /* the phase has wrapped around */
            }
            now = next;
            events[found].phase = pwmx_to_angle_(next);
            events[found].legs = event.legs;
#if PWMX_LEVELS > 2U
            pwmx_levels_at_(pattern, next, events[found].levels);
#else
            events[found].states = event.states;
#endif
            found++;
        }
    }
    if (count != NULL) {
        *count = found;
    }
    return status;
}

/* Returns the output voltage as pwmx_line_instants gives it, from the level of each leg. */
PWMX_INLINE_ int16_t pwmx_output_level_(const uint16_t legs[PWMX_PHASES])
{
#if PWMX_PHASES > 1U
    const int32_t level = (int32_t)legs[0] - (int32_t)legs[1];
#elif PWMX_LEVELS > 2U
    const int32_t level = (int32_t)legs[0] - ((int32_t)PWMX_LEVELS / 2);
#else
    const int32_t level = (2 * (int32_t)legs[0]) - 1;
#endif
    return (int16_t)level;
}

PWMX_API_ pwmx_status_t pwmx_line_instants(const pwmx_pattern_t *pattern,
    pwmx_angle_t beta[PWMX_MAX_INSTANTS], int16_t levels[PWMX_MAX_INSTANTS])
{
    const pwmx_status_t status =
        (levels != NULL) ? pwmx_check_arguments_(pattern, beta) : PWMX_ERROR_ARGUMENT;
    if (status == PWMX_OK) {
        const uint32_t output_legs = (PWMX_PHASES + 1U) / 2U; /* legs a and b, or the only leg */
        const uint32_t instant_count = output_legs * (uint32_t)pattern->pulse_number;
        uint16_t legs[PWMX_PHASES];
        uint32_t now = pattern->last;
        uint32_t found = 0U;
        uint32_t i;
        pwmx_levels_at_(pattern, now, legs);
        for (i = 0U; i < (2U * instant_count); i++) {
            pwmx_event_t event;
            uint32_t leg;
            now = pwmx_find_next_event_(pattern, now, &event);
            for (leg = 0U; leg < output_legs; leg++) {
                if ((pwmx_event_level_(&event, leg) != legs[leg]) && (found < instant_count)) {
                    legs[leg] = pwmx_event_level_(&event, leg);
                    beta[found] = pwmx_to_angle_(now);
                    levels[found] = pwmx_output_level_(legs);
                    found++;
                }
            }
        }
    }
    return status;
}
