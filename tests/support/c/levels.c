/* Prints what the runtime gives, for any converter, for each line "table m" of its input, where m is
 * in millionths. It aborts if two functions of the runtime contradict each other. */
#include <assert.h>
#include <stdio.h>

#include "pwm.h"

#if PWM_LEVELS > 2U
#define LEVEL(owner, place, leg) ((owner).levels place[leg])
#else
#define LEVEL(owner, place, leg) (((unsigned)(owner).states place >> (leg)) & 1U)
#endif

static void print_events(const pwm_pattern_t *pattern)
{
    pwm_event_t events[PWM_MAX_EVENTS];
    uint16_t count;
    assert(pwm_events(pattern, events, &count) == PWM_OK);
    printf(";events");
    for (uint16_t i = 0; i < count; i++) {
        const pwm_event_t now = events[i], then = events[(i + 1) % count];
        pwm_event_t next;
        uint16_t levels[PWM_PHASES];
        assert(pwm_levels(pattern, now.phase, levels) == PWM_OK);
        assert(pwm_next_event(pattern, now.phase, &next) == PWM_OK && next.phase == then.phase);
        printf(" %.17g", (double)now.phase / FULL_PERIOD);
        for (unsigned leg = 0; leg < PWM_PHASES; leg++) {
            assert(levels[leg] == LEVEL(now, , leg) && LEVEL(next, , leg) == LEVEL(then, , leg));
            assert((((unsigned)next.legs >> leg) & 1U) == (levels[leg] != LEVEL(next, , leg)));
            printf(" %u", levels[leg]);
        }
    }
}

static void print_pattern(const pwm_pattern_t *pattern)
{
    uint16_t levels[PWM_MAX_EDGES];
    pwm_angle_t beta[PWM_MAX_INSTANTS];
    int16_t line[PWM_MAX_INSTANTS];
    pwm_schedule_t schedule;
    assert(pwm_edge_levels(pattern, levels) == PWM_OK);
    assert(pwm_line_instants(pattern, beta, line) == PWM_OK);
    assert(pwm_schedule(pattern, 3000060U, 60000U, &schedule) == PWM_OK);
    printf(";levels");
    for (unsigned i = 0; i < pattern->pulse_number; i++) {
        printf(" %u", levels[i]);
    }
    printf(";line");
    for (unsigned i = 0; i < (PWM_PHASES + 1U) / 2U * pattern->pulse_number; i++) {
        printf(" %.17g %d", (double)beta[i] / FULL_PERIOD, line[i]);
    }
    printf(";ticks");
    for (unsigned i = 0; i < schedule.count; i++) {
        printf(" %.17g", (double)schedule.ticks[i] / schedule.period);
        for (unsigned leg = 0; leg < PWM_PHASES; leg++) {
            printf(" %u", LEVEL(schedule, [i], leg));
        }
    }
}

static void print_stored_line(const pwm_table_t *table, unsigned row)
{
    const unsigned count = (PWM_PHASES + 1U) / 2U * table->pulse_number;
    printf(";stored");
    for (unsigned i = table->first_instant + row * count, k = 0; k < count; k++) {
        printf(" %.17g %d", (double)pwm_beta[i + k] / FULL_PERIOD, pwm_line_levels[i + k]);
    }
}

int main(void)
{
    unsigned table, millionths;
    while (scanf("%u %u %*u %*u", &table, &millionths) == 2) {
        const pwm_m_t m = (pwm_m_t)(PWM_M_ONE > 1 ? millionths : millionths / 1e6);
        pwm_pattern_t pattern;
        const pwm_status_t status = pwm_lookup(&pwm_tables[table], m, &pattern);
        printf("status %d", (int)status);
        if (status == PWM_OK) {
            print_pattern(&pattern);
            print_events(&pattern);
            print_stored_line(&pwm_tables[table], millionths / 20000U);
        }
        printf("\n");
    }
    return 0;
}
