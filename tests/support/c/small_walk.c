/* The manual's example, then a walk along m in every table. */
#include "checksum.h"
#include "example.c"

static quick_schedule_t schedule;
static quick_pattern_t pattern;
static quick_event_t events[QUICK_MAX_EVENTS];
static quick_angle_t angles[QUICK_MAX_INSTANTS];
static int16_t levels[QUICK_MAX_INSTANTS];

static void add_angle(quick_angle_t angle)
{
    add((uint32_t)(angle * ANGLE_SCALE));
}

static void add_schedule(void)
{
    add(schedule.period);
    for (uint16_t i = 0U; i < schedule.count; i++) {
        add(schedule.ticks[i]);
        add(schedule.states[i]);
    }
}

static quick_status_t add_pattern(void)
{
    const quick_status_t status = quick_schedule(&pattern, 16000000U, 50000U, &schedule);
    uint16_t count = 0U, states = 0U;
    add_schedule();
    add(quick_events(&pattern, events, &count));
    for (uint16_t i = 0U; i < count; i++) {
        add_angle(events[i].phase);
        add(events[i].states);
    }
    add(quick_states(&pattern, events[5].phase, &states));
    add(states);
    add(quick_line_instants(&pattern, angles, levels));
    for (uint16_t i = 0U; i < 2U * pattern.pulse_number; i++) {
        add_angle(angles[i]);
        add((uint32_t)levels[i]);
    }
    add(quick_edges(&pattern, angles));
    add_angle(angles[pattern.pulse_number - 1U]);
    add(pattern.branch);
    return status;
}

int main(void)
{
    quick_status_t status = prepare(&schedule);
    add_schedule();
    show(status);
    add((uint32_t)(100U * QUICK_M_MIN));
    show(QUICK_OK);
    for (uint16_t t = 0U; t < QUICK_TABLE_COUNT; t++) {
        const quick_table_t *own = &quick_tables[t];
        const quick_table_t *table = quick_find_table(
            own->pulse_number, &quick_she_orders[own->first_she], own->she_count, own->alpha);
        for (uint32_t m = 12345U; m < 1100000U; m += 77777U) {
            status = quick_lookup(table, (quick_m_t)m / (1000000U / QUICK_M_ONE), &pattern);
            show((status == QUICK_OK) ? add_pattern() : status);
        }
    }
    return finish();
}
