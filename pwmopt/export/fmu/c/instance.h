/* The state of one instance, and its messages to the simulator. */
#pragma once
#include <stdarg.h>
#include <stdio.h>

#include "fmi2.h"
#include "modulator.h"
#include "variables.h"

#define MAX_MESSAGE_SIZE 320
#ifdef __GNUC__
#define CHECKED_LIKE_PRINTF __attribute__((format(printf, 2, 3)))
#else
#define CHECKED_LIKE_PRINTF
#endif

typedef enum { CONFIGURING, RUNNING, TERMINATED, FAILED } life_stage_t;

/* All that a reset clears. */
typedef struct {
    life_stage_t stage;
    double values[VARIABLE_COUNT]; /* by value reference; a double holds any Integer exactly */
    bool is_used[VARIABLE_COUNT]; /* an optional input has been sampled with a value other than 0 */
    double start_time, time;      /* [s] */
    uint32_t clock;               /* [Hz] */
    uint32_t period;              /* [tick] */
    double current_gain;          /* from amperes to the modulator's unit */
    double turns;                 /* the integral of the frequency, up to period_end */
    int64_t period_end;           /* [tick] from start_time; 0 until the first period is planned */
    uint16_t played[3];           /* how many of the plan's edges each leg has made */
    bool has_missed_event;
    pwmx_modulator_t modulator;
    pwmx_output_t plan; /* of the present period */
} run_t;

typedef struct {
    fmi2CallbackFunctions callbacks;
    run_t run;
    char *name;
} instance_t;

/* The simulator reads % and # in `message` as codes, so no text of the user's goes into it. */
static void report(const fmi2CallbackFunctions *callbacks, const char *instance_name,
    fmi2Status status, const char *message)
{
    if (callbacks->log != NULL) {
        callbacks->log(callbacks->environment, instance_name, status,
            (status == fmi2Error) ? "logStatusError" : "logStatusWarning", message);
    }
}

CHECKED_LIKE_PRINTF static fmi2Status fail(instance_t *instance, const char *format, ...)
{
    char message[MAX_MESSAGE_SIZE];
    va_list arguments;
    va_start(arguments, format);
    (void)vsnprintf(message, sizeof message, format, arguments);
    va_end(arguments);
    report(&instance->callbacks, instance->name, fmi2Error, message);
    instance->run.stage = FAILED;
    return fmi2Error;
}
