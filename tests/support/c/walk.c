/* Prints what the runtime gives for each line "table m clock millihertz" of its input, where m is
 * in millionths. It aborts if two functions of the runtime contradict each other. */
#include <assert.h>
#include <stdio.h>

#include "pwm.h"

static void print_angle(pwm_angle_t angle)
{
    printf(" %.17g", (double)angle / FULL_PERIOD);
}

static void check_queries(const pwm_pattern_t *pattern, const pwm_event_t events[], uint16_t count)
{
    for (uint16_t i = 0; i < count; i++) {
        const pwm_event_t now = events[i];
        const pwm_event_t then = events[(i + 1) % count];
        const double span = then.phase > now.phase ? (double)then.phase - now.phase : 0.0;
        const pwm_angle_t phases[] = {now.phase, (pwm_angle_t)(now.phase + span / 2)};
        for (int k = 0; k < 2; k++) {
            pwm_event_t next;
            uint16_t states;
            assert(pwm_states(pattern, phases[k], &states) == PWM_OK && states == now.states);
            assert(pwm_next_event(pattern, phases[k], &next) == PWM_OK);
            assert(next.phase == then.phase && next.legs == then.legs);
            assert(next.states == then.states && next.legs == (now.states ^ then.states));
        }
    }
}

static void print_pattern(const pwm_pattern_t *pattern)
{
    pwm_angle_t edges[PWM_MAX_EDGES];
    pwm_angle_t beta[PWM_MAX_INSTANTS];
    int16_t levels[PWM_MAX_INSTANTS];
    pwm_event_t events[PWM_MAX_EVENTS];
    uint16_t count;

    assert(pwm_edges(pattern, edges) == PWM_OK);
    assert(pwm_line_instants(pattern, beta, levels) == PWM_OK);
    assert(pwm_events(pattern, events, &count) == PWM_OK);
    check_queries(pattern, events, count);
    printf(";polarity %d;edges", pattern->polarity);
    for (int i = 0; i < pattern->pulse_number; i++) {
        print_angle(edges[i]);
    }
    printf(";line");
    for (int i = 0; i < 2 * pattern->pulse_number; i++) {
        print_angle(beta[i]);
        printf(" %d", levels[i]);
    }
    printf(";events");
    for (int i = 0; i < count; i++) {
        print_angle(events[i].phase);
        printf(" %u", events[i].states);
    }
}

int main(void)
{
    unsigned table, millionths, clock, millihertz;
    while (scanf("%u %u %u %u", &table, &millionths, &clock, &millihertz) == 4) {
        const pwm_m_t m = (pwm_m_t)(PWM_M_ONE > 1 ? millionths : millionths / 1e6);
        pwm_pattern_t pattern;
        pwm_schedule_t schedule;
        const pwm_status_t status = pwm_lookup(&pwm_tables[table], m, &pattern);
        printf("status %d", (int)status);
        if (status == PWM_OK) {
            print_pattern(&pattern);
        }
        printf(";timer %d", (int)pwm_schedule(&pattern, clock, millihertz, &schedule));
        printf(";period %lu;ticks", (unsigned long)schedule.period);
        for (int i = 0; i < schedule.count; i++) {
            printf(" %lu %u", (unsigned long)schedule.ticks[i], schedule.states[i]);
        }
        printf("\n");
    }
    return 0;
}
