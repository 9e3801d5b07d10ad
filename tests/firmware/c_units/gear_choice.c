/* Tests the choice of gear on a small table, for the number of levels in PWMX_LEVELS. */
#include <string.h>

#include "check.c"
#include "common/settings.h"

#undef PWMX_GEAR_COUNT_
#undef PWMX_TABLE_COUNT
#undef PWMX_M_COUNT
#undef PWMX_UPSHIFT_FRACTION_
#define PWMX_GEAR_COUNT_ 3U
#define PWMX_TABLE_COUNT 6U /* Each gear has two loads. */
#define PWMX_M_COUNT 5U
#define PWMX_UPSHIFT_FRACTION_ 49152U /* 3/4, so that the speeds below are whole numbers */

#include "modulator/gear_choice.h"

/* The gears' pulse numbers are 4, 6 and 12, since the choice does not need them to be odd. With
 * this limit their highest speeds are 3000, 2000 and 1000. */
enum { SWITCHING_LIMIT = 12000, CARRIER_MAX_SPEED = 400, MEAN_PULSE = 100, BUCKET_SIZE = 1600 };
enum { LOW = 0, MIDDLE = 2, HIGH = 4 }; /* the table of each gear's first load */
enum { SIX_STEP_M = 1102658, HYSTERESIS = 3000 / (PWMX_LEVELS - 1) };
enum { NOTCH_EDGES = (PWMX_LEVELS == 2) ? 3 : 2 };

const pwmx_m_t pwmx_m_axis[] = {200000U, 400000U, 600000U, 800000U, 1050000U};
const pwmx_table_t pwmx_tables[] = {
    {.pulse_number = 4U, .first_row = 0U},
    {.pulse_number = 4U, .first_row = 5U},
    {.pulse_number = 6U, .first_row = 10U},
    {.pulse_number = 6U, .first_row = 15U},
    {.pulse_number = 12U, .first_row = 20U},
    {.pulse_number = 12U, .first_row = 25U},
};
/* clang-format off */
/* A branch's tens are its table's index. Only the low gear has row 4, and it lacks row 0. */
const pwmx_row_t pwmx_rows[] = {
    {0, 0, 0},  {1, 1, 1},  {1, 1, 1},  {1, 1, 1},  {2, 1, 1},
    {0, 0, 0},  {11, 1, 1}, {11, 1, 1}, {11, 1, 1}, {12, 1, 1},
    {21, 1, 1}, {21, 1, 1}, {21, 1, 1}, {22, 1, 1}, {0, 0, 0},
    {31, 1, 1}, {31, 1, 1}, {31, 1, 1}, {32, 1, 1}, {0, 0, 0},
    {41, 1, 1}, {41, 1, 1}, {42, 1, 1}, {42, 1, 1}, {0, 0, 0},
    {51, 1, 1}, {51, 1, 1}, {52, 1, 1}, {52, 1, 1}, {0, 0, 0},
};
/* 3 is none. In row 3 the middle gear beats the high one, but only for the first load. */
const uint_least8_t pwmx_best_gears[] = {
    3, 0, 0, 0, 0,
    3, 0, 0, 0, 0,
    1, 1, 1, 1, 0,
    1, 1, 1, 1, 0,
    2, 2, 2, 1, 0,
    2, 2, 2, 2, 0,
};
/* In row 2, the carrier beats the middle gear up to a speed of 1500 for the first load, and of 1250
 * for the second. For the second it also beats the low gear in row 4, at any speed. */
const uint_least8_t pwmx_crossovers[] = {
    0, 0, 0, 0, 0,
    0, 0, 0, 0, 255,
    0, 0, 96, 0, 0,
    0, 0, 80, 0, 0,
    0, 0, 0, 0, 0,
    0, 0, 0, 0, 0,
};
/* clang-format on */

static pwmx_modulator_t state;
static pwmx_period_context_t_ context;
static pwmx_pattern_choice_t_ choice;

static void set_up(void)
{
    memset(&state, 0, sizeof state);
    state.switching_limit = state.gear_limit = SWITCHING_LIMIT;
    state.carrier_max_speed = CARRIER_MAX_SPEED;
    state.mean_pulse = MEAN_PULSE;
    state.bucket_size = BUCKET_SIZE;
    state.allowed_gears = PWMX_GEAR_COUNT_ + 1U;
    state.trajectories[0].source = PWMX_SOURCE_NONE_;
    state.trajectories[1].source = PWMX_SOURCE_NONE_;
    context = (pwmx_period_context_t_){.state = &state, .direction = PWMX_FORWARD_};
    choice = (pwmx_pattern_choice_t_){PWMX_SOURCE_NONE_, 99U, 99U};
}

/* Returns the source that is chosen, assuming that the last choice is running. */
static uint32_t choose(uint32_t speed, uint32_t m)
{
    context.speed = speed;
    context.flags = 0U;
    state.filtered_m = m;
    state.selection_m = m;
    pwmx_choose_pattern_(&context, choice.source == PWMX_SOURCE_SIX_STEP_, &choice);
    state.trajectories[0].source = choice.source;
    return choice.source;
}

static void test_a_shift_down_comes_at_the_limit_and_a_shift_up_below_it(void)
{
    const uint32_t speeds_and_sources[][2] = {{0, PWMX_SOURCE_CARRIER_},
        {400, PWMX_SOURCE_CARRIER_}, {401, HIGH}, {1000, HIGH}, {1001, MIDDLE}, {2000, MIDDLE},
        {2001, LOW}, {3000, LOW}, {1501, LOW}, {1500, MIDDLE}, {751, MIDDLE}, {750, HIGH},
        {301, HIGH}, {300, PWMX_SOURCE_CARRIER_},
        /* A jump in speed skips gears. */
        {2500, LOW}, {500, HIGH}, {2500, LOW}, {0, PWMX_SOURCE_CARRIER_}};
    set_up();
    for (size_t i = 0; i < COUNT(speeds_and_sources); i++) {
        CHECK_EQUAL(choose(speeds_and_sources[i][0], 400000U), speeds_and_sources[i][1]);
        CHECK_EQUAL(context.flags, 0);
    }
}

static void test_no_gear_is_allowed_above_the_lowest_gears_limit(void)
{
    set_up();
    CHECK_EQUAL(choose(3001U, 400000U), PWMX_SOURCE_CARRIER_);
    CHECK_EQUAL(context.flags, PWMX_FLAG_OFF_TABLE);
    CHECK_EQUAL(choose(1U << 23, 1050000U), PWMX_SOURCE_SIX_STEP_); /* half a turn in a period */
    CHECK_EQUAL(choose(2251U, 400000U), PWMX_SOURCE_CARRIER_);
    CHECK_EQUAL(choose(2250U, 400000U), LOW);
}

static void test_the_best_gear_depends_on_the_row_and_the_load(void)
{
    set_up();
    state.load_indices[1] = 1U;
    CHECK(choose(500U, 500000U) == HIGH && choice.row == 1U && choice.branch == 41U);
    CHECK(choose(500U, 500001U) == HIGH && choice.row == 2U && choice.branch == 42U);
    CHECK(choose(500U, 800000U) == MIDDLE && choice.row == 3U && choice.branch == 22U);
    CHECK(choose(500U, 1050000U) == LOW && choice.row == 4U && choice.branch == 2U);
    context.direction = PWMX_REVERSE_;
    CHECK(choose(500U, 800000U) == HIGH + 1 && choice.row == 3U && choice.branch == 52U);
    /* The planner compares branches, so the carrier's must always be the same. */
    CHECK(choose(0U, 800000U) == PWMX_SOURCE_CARRIER_ && choice.row == 0U && choice.branch == 0U);
}

static void test_the_carrier_runs_up_to_the_crossover_and_comes_back_below_it(void)
{
    const uint32_t carrier = PWMX_SOURCE_CARRIER_;
    const uint32_t speeds_and_sources[][2] = {{1500, carrier}, {1501, MIDDLE}, {1126, MIDDLE},
        {1125, carrier}, {751, carrier}, {750, HIGH}, {1000, HIGH}, {1001, carrier}};
    set_up();
    for (size_t i = 0; i < COUNT(speeds_and_sources); i++) {
        CHECK_EQUAL(choose(speeds_and_sources[i][0], 600000U), speeds_and_sources[i][1]);
        CHECK_EQUAL(context.flags, 0);
    }
    CHECK(choice.row == 0U && choice.branch == 0U);

    /* The hysteresis follows a change that still waits, and not what is running. */
    state.trajectories[1].source = MIDDLE;
    CHECK_EQUAL(choose(1400U, 600000U), MIDDLE);
    state.trajectories[1].source = carrier;
    CHECK_EQUAL(choose(1400U, 600000U), carrier);
}

static void test_the_crossover_follows_the_load_and_the_limit_and_ends_at_m_1(void)
{
    set_up();
    state.load_indices[0] = 1U;
    CHECK_EQUAL(choose(1250U, 600000U), PWMX_SOURCE_CARRIER_);
    CHECK_EQUAL(choose(1251U, 600000U), MIDDLE + 1);
    CHECK_EQUAL(choose(2500U, 1000000U), PWMX_SOURCE_CARRIER_);
    CHECK_EQUAL(choose(2500U, 1000001U), LOW + 1);
    set_up();
    state.switching_limit = state.gear_limit = SWITCHING_LIMIT / 2;
    CHECK_EQUAL(choose(750U, 600000U), PWMX_SOURCE_CARRIER_);
    CHECK_EQUAL(choose(751U, 600000U), MIDDLE);
}

static void test_the_nearest_row_does_not_depend_on_the_cache(void)
{
    for (int32_t m = 200000; m <= 1050000; m += 12500) {
        uint32_t nearest = 0U;
        for (uint32_t row = 1U; row < PWMX_M_COUNT; row++) {
            if (abs((int32_t)pwmx_m_axis[row] - m) < abs((int32_t)pwmx_m_axis[nearest] - m)) {
                nearest = row;
            }
        }
        for (uint32_t cached = 0U; cached < PWMX_M_COUNT; cached++) {
            state.cached_row = cached;
            state.selection_m = (uint32_t)m;
            CHECK_EQUAL(pwmx_nearest_row_(&state), nearest);
        }
    }
}

static void test_off_the_table_the_carrier_a_notch_or_six_step_runs(void)
{
    const uint32_t notch_limit = SWITCHING_LIMIT / NOTCH_EDGES;
    const uint32_t speeds_ms_and_sources[][3] = {
        {500, 200000 - HYSTERESIS - 1, PWMX_SOURCE_CARRIER_},
        {500, 1050000 + HYSTERESIS + 1, PWMX_SOURCE_NOTCH_},
        {2500, 200000, PWMX_SOURCE_CARRIER_}, /* an unsolved row */
        {3500, 1000000, PWMX_SOURCE_CARRIER_},
        {3500, 1000001, PWMX_SOURCE_NOTCH_},
        {notch_limit, 1080000, PWMX_SOURCE_NOTCH_},
        {notch_limit + 1, 1080000, PWMX_SOURCE_SIX_STEP_},
        {notch_limit * 3 / 4 + 1, 1080000, PWMX_SOURCE_SIX_STEP_},
        {notch_limit * 3 / 4, 1080000, PWMX_SOURCE_NOTCH_},
    };
    set_up();
    CHECK_EQUAL(choose(500U, 200000 - HYSTERESIS), HIGH);
    CHECK_EQUAL(choose(500U, 1050000 + HYSTERESIS), LOW);
    for (size_t i = 0; i < COUNT(speeds_ms_and_sources); i++) {
        const uint32_t *example = speeds_ms_and_sources[i];
        CHECK_EQUAL(choose(example[0], example[1]), example[2]);
        CHECK_EQUAL(context.flags, PWMX_FLAG_OFF_TABLE);
    }
}

static void test_six_step_has_hysteresis_and_yields_to_the_carrier(void)
{
    set_up();
    CHECK_EQUAL(choose(500U, SIX_STEP_M - 401), PWMX_SOURCE_NOTCH_);
    CHECK_EQUAL(choose(500U, SIX_STEP_M - 400), PWMX_SOURCE_SIX_STEP_);
    CHECK_EQUAL(context.flags, 0);
    CHECK_EQUAL(choose(500U, SIX_STEP_M - 1200), PWMX_SOURCE_SIX_STEP_);
    CHECK_EQUAL(choose(500U, SIX_STEP_M - 1201), PWMX_SOURCE_NOTCH_);
    CHECK_EQUAL(choose(300U, SIX_STEP_M), PWMX_SOURCE_CARRIER_);
}

static void test_full_buckets_bar_the_highest_gear_and_then_all_gears(void)
{
    /* The levels of the emptiest and the fullest bucket, and the source that follows. */
    const int32_t steps[][3] = {{800, 1500, HIGH}, {801, 1500, MIDDLE}, {100, 1500, MIDDLE},
        {99, 1500, HIGH}, {0, 1501, PWMX_SOURCE_CARRIER_}, {900, 900, PWMX_SOURCE_CARRIER_},
        {0, 300, PWMX_SOURCE_CARRIER_}, {299, 299, HIGH}, {900, 900, MIDDLE},
        {900, 1501, PWMX_SOURCE_CARRIER_}};
    for (int k = 0; k < 3; k++) {
        set_up();
        for (size_t i = 0; i < COUNT(steps); i++) {
            state.legs[k].bucket_level = steps[i][0];
            state.legs[(k + 1) % 3].bucket_level = steps[i][1];
            state.legs[(k + 2) % 3].bucket_level = (steps[i][0] + steps[i][1] + 1) / 2;
            CHECK_EQUAL(choose(500U, 400000U), steps[i][2]);
            CHECK_EQUAL(context.flags, (steps[i][2] == HIGH) ? 0U : PWMX_FLAG_RATE_LIMITED);
        }
    }
}

static void test_barring_the_only_allowed_gear_leaves_the_table(void)
{
    set_up();
    for (int k = 0; k < 3; k++) {
        state.legs[k].bucket_level = 900;
    }
    CHECK_EQUAL(choose(2500U, 400000U), PWMX_SOURCE_CARRIER_);
    CHECK_EQUAL(context.flags, PWMX_FLAG_RATE_LIMITED | PWMX_FLAG_OFF_TABLE);
}

/* The running source has 12 edges and an m of 0.5, unless it is the carrier. */
static bool is_urgent(uint32_t source, uint32_t speed, uint32_t m)
{
    const pwmx_flux_trajectory_t_ running = {.source = source, .pulse_number = 12U, .m = 500000U};
    context.speed = speed;
    state.filtered_m = m;
    return pwmx_must_change_now_(&context, &running);
}

static void test_when_a_change_cannot_wait(void)
{
    const uint32_t carrier = PWMX_SOURCE_CARRIER_;
    set_up();
    CHECK(!is_urgent(HIGH, 1039U, 500000U) && is_urgent(HIGH, 1041U, 500000U));
    CHECK(!is_urgent(HIGH, 201U, 500000U) && is_urgent(HIGH, 200U, 500000U));
    CHECK(!is_urgent(HIGH, 500U, 470000U) && is_urgent(HIGH, 500U, 469999U));
    CHECK(!is_urgent(carrier, 5000U, 1030000U) && is_urgent(carrier, 5000U, 1030001U));
    state.m_noise = 1000U;
    CHECK(!is_urgent(HIGH, 500U, 532000U) && is_urgent(HIGH, 500U, 532001U));

    state.wait_angle = (2U << 24) - 1U;
    CHECK(!is_urgent(HIGH, 500U, 500000U));
    state.wait_angle++; /* two turns */
    CHECK(is_urgent(HIGH, 500U, 500000U) && is_urgent(carrier, 500U, 500000U));

    set_up();
    state.rate_limit_state = PWMX_RATE_LIMIT_LOWER_GEAR_;
    CHECK(!is_urgent(HIGH, 500U, 500000U));
    state.rate_limit_state = PWMX_RATE_LIMIT_CARRIER_;
    CHECK(is_urgent(HIGH, 500U, 500000U));
}

static void test_the_row_follows_m_with_hysteresis(void)
{
    /* Rows 1 and 2 meet at m = 0.5. */
    const uint32_t ms_and_rows[][2] = {{490000, 1}, {500000 + HYSTERESIS, 1},
        {500001 + HYSTERESIS, 2}, {500001 - HYSTERESIS, 2}, {500000 - HYSTERESIS, 1}};
    set_up();
    context.speed = 500U;
    for (size_t i = 0; i < COUNT(ms_and_rows); i++) {
        for (int period = 0; period < 200; period++) {
            pwmx_filter_m_(&state, ms_and_rows[i][0]);
        }
        pwmx_choose_pattern_(&context, false, &choice);
        CHECK_EQUAL(state.filtered_m, ms_and_rows[i][0]);
        CHECK_EQUAL(choice.row, ms_and_rows[i][1]);
    }
}

int main(void)
{
    test_a_shift_down_comes_at_the_limit_and_a_shift_up_below_it();
    test_no_gear_is_allowed_above_the_lowest_gears_limit();
    test_the_best_gear_depends_on_the_row_and_the_load();
    test_the_carrier_runs_up_to_the_crossover_and_comes_back_below_it();
    test_the_crossover_follows_the_load_and_the_limit_and_ends_at_m_1();
    test_the_nearest_row_does_not_depend_on_the_cache();
    test_off_the_table_the_carrier_a_notch_or_six_step_runs();
    test_six_step_has_hysteresis_and_yields_to_the_carrier();
    test_full_buckets_bar_the_highest_gear_and_then_all_gears();
    test_barring_the_only_allowed_gear_leaves_the_table();
    test_when_a_change_cannot_wait();
    test_the_row_follows_m_with_hysteresis();
    return 0;
}
