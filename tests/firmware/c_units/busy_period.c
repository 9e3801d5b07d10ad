/* Tests a period that has time for only a few edges, for the number of levels in PWMX_LEVELS. */
#include <string.h>

#include "check.c"
#include "modulator/flux_tracking.h"
#include "modulator/trajectory_build.h"

enum { PERIOD = 10000, MIN_PULSE = 10, MEAN_PULSE = 100 };

static pwmx_modulator_t state;
static pwmx_output_t out;
static pwmx_period_context_t_ context;

/* Builds a quarter-wave pattern with edges at 20, 40 and 60 degrees. */
static void build_pattern(pwmx_flux_trajectory_t_ *trajectory)
{
    trajectory->pulse_number = 6U + PWMX_EDGES_AT_ZERO_;
    for (uint32_t i = 0U; i < 3U; i++) {
        pwmx_set_edge_(trajectory, 3U, i, (int32_t)(i + 1U) * ((1 << 30) / 18));
#if PWMX_LEVELS > 2U
        trajectory->levels[2U * i] = 2U;
        trajectory->levels[(2U * i) + 1U] = 1U;
#endif
    }
    pwmx_integrate_flux_(trajectory);
}

/* Starts a period of a fifth of a turn, with the legs and their fluxes on that pattern. */
static void set_up(uint32_t edges_left)
{
    pwmx_flux_trajectory_t_ *trajectory = &state.trajectories[0];
    memset(&state, 0, sizeof state);
    state.period = PERIOD;
    state.last_tick = PERIOD - 1;
    state.min_pulse = MIN_PULSE;
    state.mean_pulse = MEAN_PULSE;
    state.bucket_size = 100 * MEAN_PULSE;
    state.edge_limit = PWMX_MAX_LEG_EDGES;
#if PWMX_LEVELS > 2U
    state.neutral.reference_flux = MEAN_PULSE / 2;
#endif
    context = (pwmx_period_context_t_){.state = &state, .out = &out, .edges_left = edges_left};
    context.phase = PWMX_SIXTH_TURN_ / 10U;
    context.direction = PWMX_FORWARD_;
    context.abs_advance = UINT32_MAX / 5U;
    context.angle_per_tick = context.abs_advance / PERIOD;
    pwmx_compute_leg_angles_(&context);
    build_pattern(trajectory);
    for (uint32_t k = 0U; k < 3U; k++) {
        state.legs[k].level = pwmx_level_before_(
            trajectory, pwmx_first_edge_after_(trajectory, context.leg_angles[k]));
        pwmx_synchronise_leg_(&context, trajectory, k, 0);
        state.legs[k].flux_error = -context.next_edges[k].error;
        pwmx_synchronise_leg_(&context, trajectory, k, 0);
    }
    pwmx_begin_period_(&state, &out);
}

/* Plans the period, and returns the number of its edges. */
static uint32_t plan(void)
{
    (void)pwmx_plan_pattern_(&context, &state.trajectories[0], 0, PERIOD, false);
    return (uint32_t)(out.legs[0].count + out.legs[1].count + out.legs[2].count);
}

static void test_with_time_for_all_edges_none_is_delayed(void)
{
    set_up(UINT32_MAX);
    CHECK(plan() > PWMX_BUSY_EDGES_);
    CHECK_EQUAL(context.flags, 0U);
}

static void test_edges_that_are_left_to_the_next_period_are_flagged(void)
{
    for (uint32_t edges = 0U; edges <= PWMX_BUSY_EDGES_; edges++) {
        set_up(edges);
        CHECK(plan() <= edges);
        CHECK_EQUAL(context.flags, PWMX_FLAG_DELAYED);
    }
}

static void test_a_pulse_is_flagged_only_if_it_is_moved(void)
{
    set_up(PWMX_BUSY_EDGES_);
    CHECK_EQUAL(pwmx_pulse_start_(&context, PERIOD - 100, 200), PERIOD - 100);
    CHECK_EQUAL(context.flags, 0U);
    CHECK_EQUAL(pwmx_pulse_start_(&context, 0, 200), PERIOD - 200);
    CHECK_EQUAL(context.flags, PWMX_FLAG_DELAYED);
}

int main(void)
{
    test_with_time_for_all_edges_none_is_delayed();
    test_edges_that_are_left_to_the_next_period_are_flagged();
    test_a_pulse_is_flagged_only_if_it_is_moved();
    return 0;
}
