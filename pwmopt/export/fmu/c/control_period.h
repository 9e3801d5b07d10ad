/* Samples the inputs at the start of a control period, and has the modulator plan that period. */
#pragma once
#include "instance.h"
#include "rounding.h"

#define RADIANS_PER_TURN 6.283185307179586
/* The modulator counts m, and the neutral point over the bus, in millionths. */
#define MILLION 1e6
/* At half a turn in a period, the direction would be ambiguous. */
#define MAX_ADVANCE 0.499

/* A simulator gives 0 to an input that is not connected, so 0 cannot turn a feature on. */
static bool is_in_use(run_t *run, size_t input)
{
    run->is_used[input] = run->is_used[input] || (run->values[input] != 0.0);
    return run->is_used[input];
}

static void pass_measurements(run_t *run)
{
    if (is_in_use(run, CURRENT_ALPHA) || is_in_use(run, CURRENT_BETA)) {
        pwmx_modulator_set_current(&run->modulator,
            nearest_int32(run->values[CURRENT_ALPHA] * run->current_gain),
            nearest_int32(run->values[CURRENT_BETA] * run->current_gain));
    }
#if PWMX_LEVELS > 2U
    if (is_in_use(run, NEUTRAL_POINT)) {
        pwmx_modulator_set_neutral_point(&run->modulator,
            nearest_int32(run->values[NEUTRAL_POINT] / run->values[BUS] * MILLION));
    }
#endif
#ifdef PWMX_VOLTAGE_ANGLE_ONE
    if (is_in_use(run, VOLTAGE_ANGLE)) {
        pwmx_modulator_set_voltage_angle(
            &run->modulator, wrapped(run->values[VOLTAGE_ANGLE] / RADIANS_PER_TURN));
    }
#endif
}

static fmi2Status pass_switching_limit(instance_t *instance)
{
    run_t *run = &instance->run;
    const double limit = run->values[SWITCHING_LIMIT];
    if (is_in_use(run, SWITCHING_LIMIT)) {
        const uint32_t hertz = (limit == 0.0) ? CONFIG_SWITCHING_LIMIT : nearest_uint32(limit);
        if (pwmx_modulator_set_switching_limit(&run->modulator, hertz) != PWMX_OK) {
            return fail(instance,
                "switching_limit is %g Hz at %g s, which is above the config's %g Hz or too low"
                " for this timing",
                limit, run->time, (double)CONFIG_SWITCHING_LIMIT);
        }
    }
    return fmi2OK;
}

static fmi2Status plan_next_period(instance_t *instance)
{
    run_t *run = &instance->run;
    double *values = run->values;
    const double advance = values[FREQUENCY] * ((double)run->period / run->clock); /* [turn] */
    const double offset = values[PHASE_OFFSET] / RADIANS_PER_TURN;
    if ((advance <= -MAX_ADVANCE) || (advance >= MAX_ADVANCE)) {
        return fail(instance,
            "frequency is %g Hz at %g s, so a control period is half a fundamental period or"
            " more; raise control_rate, or check that the frequency is in Hz",
            values[FREQUENCY], run->time);
    }
    if (nearest(values[M] * MILLION) < 0) {
        return fail(instance, "m is %g at %g s; it must not be negative", values[M], run->time);
    }
    if (pass_switching_limit(instance) != fmi2OK) {
        return fmi2Error;
    }
    pass_measurements(run);

    /* These are the operations of `pwmopt simulate` in its order, so the last bit is the same. */
    run->turns += advance;
    pwmx_modulator_step(&run->modulator, wrapped(run->turns - advance + offset),
        nearest_int32(advance * COUNTS_PER_TURN), nearest_uint32(values[M] * MILLION), &run->plan);

    run->period_end += run->period;
    values[PULSE_NUMBER] = run->plan.pulse_number;
    values[FLAGS] = run->plan.flags;
    values[RIPPLE_ALPHA] = run->plan.ripple[0] * (values[BUS] / run->clock);
    values[RIPPLE_BETA] = run->plan.ripple[1] * (values[BUS] / run->clock);
    return fmi2OK;
}
