/* Tests the guard on each leg, for the number of levels in PWMX_LEVELS. */
#include <string.h>

#include "check.c"
#include "modulator/legs.h"

enum { PERIOD = 1000, MIN_PULSE = 30, MEAN_PULSE = 400, BUCKET_EDGES = 8, TOP = PWMX_LEVELS - 1 };

static pwmx_modulator_t state;
static pwmx_output_t out;
static pwmx_period_context_t_ context;

/* Starts a period with all legs on level 0, free to switch. */
static void set_up(void)
{
    memset(&state, 0, sizeof state);
    memset(&out, 0xFF, sizeof out);
    state.period = PERIOD;
    state.last_tick = PERIOD - 1;
    state.min_pulse = MIN_PULSE;
    state.mean_pulse = MEAN_PULSE;
    state.bucket_size = BUCKET_EDGES * MEAN_PULSE;
    state.edge_limit = PWMX_MAX_LEG_EDGES;
    context = (pwmx_period_context_t_){.state = &state, .out = &out};
    pwmx_begin_period_(&state, &out);
}

static void next_period(void)
{
    pwmx_end_period_(&state, &out);
    pwmx_begin_period_(&state, &out);
}

/* Returns whether leg a made the edge. */
static bool try_edge(int32_t tick, int32_t rise)
{
    const uint16_t count = out.legs[0].count;
    pwmx_switch_leg_(&context, 0U, tick, rise);
    return out.legs[0].count > count;
}

static bool try_toggle(int32_t tick)
{
    return try_edge(tick, (state.legs[0].level == 0) ? 1 : -1);
}

static void check_request(int32_t requested, int32_t allowed, uint32_t flags)
{
    context.flags = 0U;
    CHECK_EQUAL(pwmx_first_allowed_tick_(&context, 0U, requested), allowed);
    CHECK_EQUAL(context.flags, flags);
}

static void test_an_edge_lies_inside_the_period(void)
{
    set_up();
    CHECK(!try_toggle(INT32_MIN) && !try_toggle(-1));
    CHECK(!try_toggle(PERIOD) && !try_toggle(INT32_MAX));
    CHECK(try_toggle(0) && try_toggle(PERIOD - 1));
    CHECK_EQUAL(out.legs[0].ticks[0], 0);
    CHECK_EQUAL(out.legs[0].ticks[1], PERIOD - 1);
    CHECK_EQUAL(out.legs[1].count + out.legs[2].count, 0);
}

static void test_an_edge_moves_one_level_and_stays_in_range(void)
{
    int32_t tick = 0;
    set_up();
    CHECK(!try_edge(tick, -1) && !try_edge(tick, 0));
    for (int level = 1; level <= TOP; level++) {
        CHECK(try_edge(tick += MIN_PULSE, INT32_MAX));
        CHECK_EQUAL(out.legs[0].levels[level - 1], level);
    }
    CHECK(!try_edge(tick += MIN_PULSE, 1));
    CHECK(try_edge(tick, INT32_MIN));
    CHECK_EQUAL(state.legs[0].level, TOP - 1);
}

static void test_the_minimum_pulse_holds_within_and_across_periods(void)
{
    set_up();
    CHECK(try_toggle(100));
    check_request(100 + MIN_PULSE - 1, 100 + MIN_PULSE, PWMX_FLAG_DELAYED);
    check_request(100 + MIN_PULSE, 100 + MIN_PULSE, 0U);
    check_request(500, 500, 0U);
    CHECK(!try_toggle(99) && !try_toggle(100 + MIN_PULSE - 1) && try_toggle(100 + MIN_PULSE));

    CHECK(try_toggle(PERIOD - 10));
    check_request(PERIOD, PERIOD - 10 + MIN_PULSE, 0U); /* This period delays nothing. */
    next_period();
    CHECK_EQUAL(out.legs[0].level, 1);
    CHECK(!try_toggle(MIN_PULSE - 11) && try_toggle(MIN_PULSE - 10));
}

static void test_the_edge_limit_holds_until_the_next_period(void)
{
    for (uint32_t limit = 1U; limit <= PWMX_MAX_LEG_EDGES; limit++) {
        set_up();
        state.edge_limit = limit;
        for (int32_t tick = 0; tick < PERIOD; tick++) {
            (void)try_toggle(tick);
        }
        CHECK_EQUAL(out.legs[0].count, limit);
        check_request(PERIOD - 1, PERIOD, PWMX_FLAG_DELAYED);
        next_period();
        CHECK(try_toggle(0));
    }
}

static void test_the_last_edge_under_the_limit_keeps_its_minimum_pulse(void)
{
    set_up();
    state.edge_limit = 1U;
    CHECK(try_toggle(PERIOD - 1));
    next_period();
    check_request(0, MIN_PULSE - 1, PWMX_FLAG_DELAYED);
}

static void test_the_bucket_allows_a_burst_and_then_the_mean_rate(void)
{
    set_up();
    state.bucket_size = 2 * MEAN_PULSE;
    for (int i = 0; i < 10; i++) {
        next_period(); /* Idle time earns no more than an empty bucket. */
    }
    CHECK_EQUAL(state.legs[0].bucket_level, 0);
    CHECK(try_toggle(50) && try_toggle(50 + MIN_PULSE) && try_toggle(50 + 2 * MIN_PULSE));
    for (int32_t tick = 50 + MEAN_PULSE; tick < PERIOD; tick += MEAN_PULSE) {
        check_request(tick - 1, tick, PWMX_FLAG_DELAYED | PWMX_FLAG_RATE_LIMITED);
        CHECK(!try_toggle(tick - 1) && try_toggle(tick));
    }
    next_period();
    CHECK_EQUAL(state.legs[0].bucket_level, 50 + 5 * MEAN_PULSE - PERIOD);
    CHECK(!try_toggle(49 + 3 * MEAN_PULSE - PERIOD) && try_toggle(50 + 3 * MEAN_PULSE - PERIOD));
}

static void test_a_delay_for_the_minimum_pulse_alone_is_not_rate_limited(void)
{
    set_up();
    state.bucket_size = MEAN_PULSE;
    CHECK(try_toggle(0) && try_toggle(MEAN_PULSE - 1));
    check_request(MEAN_PULSE, MEAN_PULSE - 1 + MIN_PULSE, PWMX_FLAG_DELAYED);
}

static void test_unused_compare_values_hold_the_period(void)
{
    for (int count = 0; count <= 2; count++) {
        set_up();
        for (int i = 0; i < count; i++) {
            CHECK(try_toggle(100 * i));
        }
        pwmx_end_period_(&state, &out);
        CHECK_EQUAL(out.legs[0].count, count);
        for (int i = 0; i < 2; i++) {
            CHECK_EQUAL(out.legs[0].ticks[i], (i < count) ? 100 * i : PERIOD);
            CHECK_EQUAL(out.legs[0].levels[i], (i < count) ? 1 - i : count % 2);
        }
    }
}

/* What the output of one leg has shown so far, in ticks from the start of the test. */
typedef struct {
    int32_t times[2000];
    int32_t count;
    int32_t level;
    int32_t flux;
} history_t;

static void check_output(const pwmx_leg_output_t *leg, int32_t start, history_t *history)
{
    CHECK_EQUAL(leg->level, history->level);
    CHECK(leg->count <= state.edge_limit);
    history->flux += history->level * PERIOD;
    for (int i = 0; i < leg->count; i++) {
        const int32_t time = start + (int32_t)leg->ticks[i];
        CHECK(leg->ticks[i] < PERIOD && leg->levels[i] <= TOP);
        CHECK_EQUAL(abs(leg->levels[i] - history->level), 1);
        for (int32_t earlier = 0; earlier < history->count; earlier++) {
            const int32_t elapsed = time - history->times[earlier];
            CHECK(elapsed >= MIN_PULSE);
            CHECK(history->count - earlier <= BUCKET_EDGES + elapsed / MEAN_PULSE);
        }
        history->flux += (leg->levels[i] - history->level) * (start + PERIOD - time);
        history->level = leg->levels[i];
        history->times[history->count++] = time;
    }
}

static void test_random_requests_break_no_rule_and_the_flux_adds_up(void)
{
    static history_t histories[3];
    set_up();
    for (int32_t start = 0; start < 300 * PERIOD; start += PERIOD) {
        state.edge_limit = (uint32_t)random_between(1, PWMX_MAX_LEG_EDGES);
        pwmx_begin_period_(&state, &out);
        for (int32_t tick = -20; tick < PERIOD + 20; tick += random_between(-10, 20)) {
            pwmx_switch_leg_(&context, random_u32() % 3U, tick, random_between(-2, 2));
        }
        pwmx_end_period_(&state, &out);
        for (int k = 0; k < 3; k++) {
            check_output(&out.legs[k], start, &histories[k]);
            CHECK_EQUAL(state.legs[k].flux_error, histories[k].flux);
        }
    }
    for (int k = 0; k < 3; k++) { /* The guard must not be stricter than the limit either. */
        CHECK(histories[k].count >= 300 * PERIOD / MEAN_PULSE);
    }
}

int main(void)
{
    test_an_edge_lies_inside_the_period();
    test_an_edge_moves_one_level_and_stays_in_range();
    test_the_minimum_pulse_holds_within_and_across_periods();
    test_the_edge_limit_holds_until_the_next_period();
    test_the_last_edge_under_the_limit_keeps_its_minimum_pulse();
    test_the_bucket_allows_a_burst_and_then_the_mean_rate();
    test_a_delay_for_the_minimum_pulse_alone_is_not_rate_limited();
    test_unused_compare_values_hold_the_period();
    test_random_requests_break_no_rule_and_the_flux_adds_up();
    return 0;
}
