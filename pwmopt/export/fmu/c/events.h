/* The time events: each edge, and the start of each control period. They are kept in whole ticks,
 * and become seconds only for the simulator, so no error adds up. */
#pragma once
#include <float.h>

#include "control_period.h"

/* A simulator's time may fall short of an event by its own rounding. */
#define EARLY_SHARE_OF_TICK 0.01
#define EARLY_SHARE_OF_TIME (8.0 * DBL_EPSILON)
/* An event that is later than this part of a control period was missed, and not just rounded. */
#define LATE_SHARE_OF_PERIOD 0.01
/* A longer jump of the time is a mistake, and catching up with it would look like a hang. */
#define MAX_MISSED_PERIODS 1e6

/* Returns the tick of a leg's next edge in this period, or else that of the period's end. */
static int64_t next_edge_tick(const run_t *run, size_t leg)
{
    const pwmx_leg_output_t *edges = &run->plan.legs[leg];
    return (run->played[leg] < edges->count)
        ? run->period_end - run->period + edges->ticks[run->played[leg]]
        : run->period_end;
}

static size_t earliest_leg(const run_t *run)
{
    const size_t leg = (next_edge_tick(run, 1) < next_edge_tick(run, 0)) ? 1U : 0U;
    return (next_edge_tick(run, 2) < next_edge_tick(run, leg)) ? 2U : leg;
}

/* Returns the time [s] of the next event. */
static double next_event_time(const run_t *run)
{
    return run->start_time + (double)next_edge_tick(run, earliest_leg(run)) / run->clock;
}

static fmi2Status play_one_event(instance_t *instance)
{
    run_t *run = &instance->run;
    const size_t leg = earliest_leg(run);
    if (run->played[leg] < run->plan.legs[leg].count) {
        run->values[LEVEL_A + leg] = run->plan.legs[leg].levels[run->played[leg]];
        run->played[leg]++;
        return fmi2OK;
    }
    run->played[0] = run->played[1] = run->played[2] = 0U;
    return plan_next_period(instance);
}

/* Plays every event up to the simulator's time. After that, the next event lies in the future. */
static fmi2Status catch_up(instance_t *instance)
{
    run_t *run = &instance->run;
    const double now = run->time + EARLY_SHARE_OF_TICK / run->clock
        + EARLY_SHARE_OF_TIME * ((run->time < 0.0) ? -run->time : run->time);
    const double periods_late = (now - next_event_time(run)) * run->clock / run->period;
    fmi2Status status = fmi2OK;
    if (periods_late > MAX_MISSED_PERIODS) {
        return fail(instance, "the time has jumped to %g s, past the event at %g s", run->time,
            next_event_time(run));
    }
    if ((periods_late > LATE_SHARE_OF_PERIOD) && !run->has_missed_event) {
        run->has_missed_event = true;
        status = fmi2Warning;
        report(&instance->callbacks, instance->name, status,
            "the simulator has stepped over a time event, so edges are late or lost; use a solver"
            " with a variable step");
    }
    while (next_event_time(run) <= now) {
        if (play_one_event(instance) != fmi2OK) {
            return fmi2Error;
        }
    }
    return status;
}
