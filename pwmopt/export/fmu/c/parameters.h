/* Starts the modulator with the FMU's parameters. */
#pragma once
#include <float.h>

#include "instance.h"
#include "rounding.h"

static fmi2Status check_signs(instance_t *instance)
{
    for (size_t i = 0; i < VARIABLE_COUNT; i++) {
        const double value = instance->run.values[i];
        if ((variables[i].causality == PARAMETER) && (value < 0.0)) {
            return fail(instance, "%s is %g; it must not be negative", variables[i].name, value);
        }
    }
    return fmi2OK;
}

static fmi2Status set_timing(instance_t *instance)
{
    run_t *run = &instance->run;
    const double clock = run->values[CLOCK], rate = run->values[CONTROL_RATE];
    if (!((rate > 1.0) && (rate <= clock) && (clock <= UINT32_MAX))) {
        return fail(instance,
            "control_rate is %g Hz and clock is %g Hz; control_rate must be above 1 Hz, and clock"
            " must be between control_rate and 4.29e9 Hz",
            rate, clock);
    }
    run->clock = nearest_uint32(clock);
    run->period = nearest_uint32(run->clock / rate);
    if (pwmx_modulator_init(&run->modulator, run->clock, run->period) != PWMX_OK) {
        return fail(instance,
            "the modulator cannot run this drive at a control_rate of %g Hz on a clock of %g Hz;"
            " the rate must be more than twice max_frequency and high enough for the switching"
            " frequency, and the clock must resolve the pulses",
            rate, clock);
    }
    return fmi2OK;
}

static fmi2Status set_circuit(instance_t *instance)
{
    run_t *run = &instance->run;
    const double inductance = run->values[INDUCTANCE], bus = run->values[BUS];
    run->current_gain = (bus > 0.0) ? inductance * run->clock / bus : 0.0;
    if (!((run->current_gain > 0.0) && (run->current_gain <= DBL_MAX))) {
        return fail(instance, "inductance is %g H and bus is %g V; both must be realistic, above 0",
            inductance, bus);
    }
    if (pwmx_modulator_set_dead_time(
            &run->modulator, ticks_at_least(run->values[DEAD_TIME], run->clock))
        != PWMX_OK) {
        return fail(instance, "dead_time is %g s, which is more than the config's %g s",
            run->values[DEAD_TIME], CONFIG_DEAD_TIME);
    }
    return fmi2OK;
}

static fmi2Status set_edge_rules(instance_t *instance)
{
    run_t *run = &instance->run;
    const uint16_t edge_limit = (uint16_t)clamped(run->values[EDGE_LIMIT], 0.0, UINT16_MAX);
    const double before = run->values[KEEP_CLEAR_BEFORE], after = run->values[KEEP_CLEAR_AFTER];
    const double high_time = run->values[MAX_HIGH_TIME];
    const uint32_t longest_high = ticks_at_most(high_time, run->clock);
    if ((edge_limit > 0U) && (pwmx_modulator_limit_edges(&run->modulator, edge_limit) != PWMX_OK)) {
        return fail(instance,
            "with an edge_limit of %d, a control_rate of %g Hz is too low for the switching"
            " frequency; raise edge_limit or control_rate",
            edge_limit, run->values[CONTROL_RATE]);
    }
    if (pwmx_modulator_keep_clear(
            &run->modulator, ticks_at_least(before, run->clock), ticks_at_least(after, run->clock))
        != PWMX_OK) {
        return fail(instance,
            "keep_clear_before of %g s and keep_clear_after of %g s add up to more than half of"
            " the control period",
            before, after);
    }
    /* The modulator would take a time of less than one tick for no limit. */
    if ((high_time > 0.0)
        && ((longest_high == 0U)
            || (pwmx_modulator_limit_high_time(&run->modulator, longest_high) != PWMX_OK))) {
        return fail(instance,
            "a max_high_time of %g s is less than two control periods plus the shortest pulse",
            high_time);
    }
    return fmi2OK;
}

static fmi2Status apply_parameters(instance_t *instance)
{
    const bool is_valid = (check_signs(instance) == fmi2OK) && (set_timing(instance) == fmi2OK)
        && (set_circuit(instance) == fmi2OK) && (set_edge_rules(instance) == fmi2OK);
    return is_valid ? fmi2OK : fmi2Error;
}
