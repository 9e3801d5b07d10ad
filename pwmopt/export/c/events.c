/* A pattern as edges, events and instants of the line voltage. */
#include "numbers_integer.h"
#include "walk.h"

PWMX_API_ pwmx_status_t pwmx_edges(
    const pwmx_pattern_t *pattern, pwmx_angle_t edges[PWMX_MAX_EDGES])
{
    const pwmx_status_t status = pwmx_check_(pattern, edges);
    if (status == PWMX_OK) {
        uint32_t i;
        for (i = 0U; i < pattern->pulse_number; i++) {
            edges[i] = pwmx_to_angle_(pattern->edges[i]);
        }
    }
    return status;
}

PWMX_API_ pwmx_status_t pwmx_next_event(
    const pwmx_pattern_t *pattern, pwmx_angle_t phase, pwmx_event_t *event)
{
    pwmx_status_t status = pwmx_check_(pattern, event);
#if PWMX_FLOAT_
    if ((status == PWMX_OK) && (pwmx_is_phase_(phase) == 0U)) {
        status = PWMX_ERROR_RANGE;
    }
#endif
    if (status == PWMX_OK) {
        const uint32_t next = pwmx_advance_(pattern, pwmx_to_count_(phase), event);
        event->phase = pwmx_to_angle_(next);
    }
    return status;
}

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

PWMX_API_ pwmx_status_t pwmx_events(
    const pwmx_pattern_t *pattern, pwmx_event_t events[PWMX_MAX_EVENTS], uint16_t *count)
{
    const pwmx_status_t status =
        (count != NULL) ? pwmx_check_(pattern, events) : PWMX_ERROR_ARGUMENT;
    uint16_t found = 0U;
    if (status == PWMX_OK) {
        uint32_t now = pattern->last;
        while (found < PWMX_MAX_EVENTS) {
            pwmx_event_t event;
            const uint32_t next = pwmx_advance_(pattern, now, &event);
            if ((found > 0U) && (next <= now)) {
                break;
            }
            now = next;
            events[found].phase = pwmx_to_angle_(next);
            events[found].legs = event.legs;
            events[found].states = event.states;
            found++;
        }
    }
    if (count != NULL) {
        *count = found;
    }
    return status;
}

PWMX_API_ pwmx_status_t pwmx_line_instants(
    const pwmx_pattern_t *pattern, pwmx_angle_t beta[PWMX_MAX_INSTANTS],
    int16_t levels[PWMX_MAX_INSTANTS])
{
    const pwmx_status_t status =
        (levels != NULL) ? pwmx_check_(pattern, beta) : PWMX_ERROR_ARGUMENT;
    if (status == PWMX_OK) {
        const uint32_t total = 2U * (uint32_t)pattern->pulse_number;
        uint32_t now = pattern->last;
        uint32_t found = 0U;
        uint32_t step;
        for (step = 0U; step < (2U * total); step++) {
            pwmx_event_t event;
            uint32_t states;
            uint32_t leg;
            now = pwmx_advance_(pattern, now, &event);
            states = (uint32_t)event.states ^ event.legs;
            for (leg = PWMX_LEG_A; leg <= PWMX_LEG_B; leg++) {
                if (((event.legs & leg) != 0U) && (found < total)) {
                    states ^= leg;
                    beta[found] = pwmx_to_angle_(now);
                    levels[found] = 0;
                    if ((states & 3U) == PWMX_LEG_A) {
                        levels[found] = 1;
                    }
                    if ((states & 3U) == PWMX_LEG_B) {
                        levels[found] = -1;
                    }
                    found++;
                }
            }
        }
    }
    return status;
}
