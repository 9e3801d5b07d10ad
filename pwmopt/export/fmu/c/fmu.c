/* A pwmopt modulator as an FMU, for FMI 2.0 Model Exchange. Compile this file alone, as a shared
 * library that is named after the modelIdentifier in modelDescription.xml. */
#include <stdlib.h>
#include <string.h>

#include "events.h"
#include "parameters.h"

static bool is_finite(double value)
{
    return (value >= -DBL_MAX) && (value <= DBL_MAX);
}

static void reset_run(run_t *run)
{
    (void)memset(run, 0, sizeof *run);
    run->stage = CONFIGURING;
    for (size_t i = 0; i < VARIABLE_COUNT; i++) {
        run->values[i] = variables[i].start;
    }
}

static bool has_started(const run_t *run)
{
    return run->period_end > 0;
}

static bool is_in_stage(instance_t *instance, life_stage_t stage, const char *function)
{
    if (instance == NULL) {
        return false;
    }
    /* After a failure, a second message would only hide the cause. */
    if ((instance->run.stage != stage) && (instance->run.stage != FAILED)) {
        (void)fail(instance, "%s was called out of order", function);
    }
    return instance->run.stage == stage;
}

static fmi2Status refuse(instance_t *instance, const char *feature)
{
    return (instance != NULL) ? fail(instance, "this FMU has no %s", feature) : fmi2Error;
}

/* For the arrays that are empty in this FMU. */
static fmi2Status accept_none(instance_t *instance, size_t count, const char *items)
{
    return (count == 0U) ? fmi2OK : refuse(instance, items);
}

/* Instances */

FMI_EXPORT const char *FMI_NAME(fmi2GetTypesPlatform)(void)
{
    return "default";
}

FMI_EXPORT const char *FMI_NAME(fmi2GetVersion)(void)
{
    return "2.0";
}

FMI_EXPORT void *FMI_NAME(fmi2Instantiate)(const char *name, fmi2Type type, const char *guid,
    const char *resources, const fmi2CallbackFunctions *callbacks, int is_visible, int is_logging)
{
    const char *error = "there is not enough memory";
    (void)resources, (void)is_visible, (void)is_logging;
    if ((name == NULL) || (callbacks == NULL)) {
        return NULL;
    }
    if (type != fmi2ModelExchange) {
        error = "this FMU is for Model Exchange, and not for Co-Simulation";
    } else if ((guid == NULL) || (strcmp(guid, MODEL_GUID) != 0)) {
        error = "the binary and modelDescription.xml are from different exports; compile again";
    } else {
        const size_t name_size = strlen(name) + 1U;
        instance_t *instance = malloc(sizeof *instance + name_size);
        if (instance != NULL) {
            instance->callbacks = *callbacks;
            (void)memcpy(instance + 1, name, name_size);
            instance->name = (char *)(instance + 1);
            reset_run(&instance->run);
            return instance;
        }
    }
    report(callbacks, name, fmi2Error, error);
    return NULL;
}

FMI_EXPORT void FMI_NAME(fmi2FreeInstance)(void *instance)
{
    free(instance);
}

/* There are no messages but errors and warnings, and those are always sent. */
FMI_EXPORT fmi2Status FMI_NAME(fmi2SetDebugLogging)(
    void *instance, int is_logging, size_t count, const char *const categories[])
{
    (void)is_logging, (void)count, (void)categories;
    return (instance != NULL) ? fmi2OK : fmi2Error;
}

/* The start and the end of a run */

FMI_EXPORT fmi2Status FMI_NAME(fmi2SetupExperiment)(void *component, int has_tolerance,
    double tolerance, double start_time, int has_stop_time, double stop_time)
{
    instance_t *instance = component;
    (void)has_tolerance, (void)tolerance, (void)has_stop_time, (void)stop_time;
    if (!is_in_stage(instance, CONFIGURING, "fmi2SetupExperiment")) {
        return fmi2Error;
    }
    if (!is_finite(start_time)) {
        return fail(instance, "the start time is not a finite number");
    }
    instance->run.start_time = instance->run.time = start_time;
    return fmi2OK;
}

FMI_EXPORT fmi2Status FMI_NAME(fmi2EnterInitializationMode)(void *instance)
{
    return is_in_stage(instance, CONFIGURING, "fmi2EnterInitializationMode") ? fmi2OK : fmi2Error;
}

FMI_EXPORT fmi2Status FMI_NAME(fmi2ExitInitializationMode)(void *component)
{
    instance_t *instance = component;
    if (!is_in_stage(instance, CONFIGURING, "fmi2ExitInitializationMode")) {
        return fmi2Error;
    }
    instance->run.stage = RUNNING;
    return fmi2OK;
}

FMI_EXPORT fmi2Status FMI_NAME(fmi2Terminate)(void *component)
{
    instance_t *instance = component;
    if (instance == NULL) {
        return fmi2Error;
    }
    instance->run.stage = TERMINATED;
    return fmi2OK;
}

FMI_EXPORT fmi2Status FMI_NAME(fmi2Reset)(void *component)
{
    instance_t *instance = component;
    if (instance == NULL) {
        return fmi2Error;
    }
    reset_run(&instance->run);
    return fmi2OK;
}

/* Variables */

/* Returns NULL after an error. */
static double *find_value(instance_t *instance, unsigned reference, variable_type_t type)
{
    if (instance == NULL) {
        return NULL;
    }
    if ((reference >= VARIABLE_COUNT) || (variables[reference].type != type)) {
        (void)fail(instance, "no variable of this type has the value reference %u", reference);
        return NULL;
    }
    return &instance->run.values[reference];
}

static fmi2Status set_value(
    instance_t *instance, unsigned reference, variable_type_t type, double value)
{
    double *stored = find_value(instance, reference, type);
    if (stored == NULL) {
        return fmi2Error;
    }
    const variable_t *variable = &variables[reference];
    if (!is_finite(value)) {
        return fail(
            instance, "%s is not a finite number at %g s", variable->name, instance->run.time);
    }
    if (variable->causality == OUTPUT) {
        return fail(instance, "%s is an output, and cannot be set", variable->name);
    }
    /* Setting a parameter to the value that it has does no harm. */
    if ((variable->causality == PARAMETER) && has_started(&instance->run) && (value != *stored)) {
        return fail(instance, "%s cannot change during a run", variable->name);
    }
    *stored = value;
    return fmi2OK;
}

FMI_EXPORT fmi2Status FMI_NAME(fmi2GetReal)(
    void *instance, const unsigned references[], size_t count, double values[])
{
    for (size_t i = 0; i < count; i++) {
        const double *stored = find_value(instance, references[i], REAL);
        if (stored == NULL) {
            return fmi2Error;
        }
        values[i] = *stored;
    }
    return fmi2OK;
}

FMI_EXPORT fmi2Status FMI_NAME(fmi2GetInteger)(
    void *instance, const unsigned references[], size_t count, int values[])
{
    for (size_t i = 0; i < count; i++) {
        const double *stored = find_value(instance, references[i], INTEGER);
        if (stored == NULL) {
            return fmi2Error;
        }
        values[i] = (int)*stored;
    }
    return fmi2OK;
}

FMI_EXPORT fmi2Status FMI_NAME(fmi2SetReal)(
    void *instance, const unsigned references[], size_t count, const double values[])
{
    fmi2Status status = fmi2OK;
    for (size_t i = 0; (i < count) && (status == fmi2OK); i++) {
        status = set_value(instance, references[i], REAL, values[i]);
    }
    return status;
}

FMI_EXPORT fmi2Status FMI_NAME(fmi2SetInteger)(
    void *instance, const unsigned references[], size_t count, const int values[])
{
    fmi2Status status = fmi2OK;
    for (size_t i = 0; (i < count) && (status == fmi2OK); i++) {
        status = set_value(instance, references[i], INTEGER, values[i]);
    }
    return status;
}

/* Time and events */

FMI_EXPORT fmi2Status FMI_NAME(fmi2SetTime)(void *component, double time)
{
    instance_t *instance = component;
    if (instance == NULL) {
        return fmi2Error;
    }
    if (!is_finite(time)) {
        return fail(instance, "the time is not a finite number");
    }
    instance->run.time = time;
    return fmi2OK;
}

FMI_EXPORT fmi2Status FMI_NAME(fmi2EnterEventMode)(void *instance)
{
    return is_in_stage(instance, RUNNING, "fmi2EnterEventMode") ? fmi2OK : fmi2Error;
}

/* The outputs change only here, so none of them depends directly on an input. */
FMI_EXPORT fmi2Status FMI_NAME(fmi2NewDiscreteStates)(void *component, fmi2EventInfo *info)
{
    instance_t *instance = component;
    if (!is_in_stage(instance, RUNNING, "fmi2NewDiscreteStates")) {
        return fmi2Error;
    }
    /* Parameters are read this late because OpenModelica sets them after the initialisation. */
    if (!has_started(&instance->run) && (apply_parameters(instance) != fmi2OK)) {
        return fmi2Error;
    }
    const fmi2Status status = catch_up(instance);
    *info = (fmi2EventInfo){.has_next_time = 1, .next_time = next_event_time(&instance->run)};
    return status;
}

FMI_EXPORT fmi2Status FMI_NAME(fmi2EnterContinuousTimeMode)(void *instance)
{
    return is_in_stage(instance, RUNNING, "fmi2EnterContinuousTimeMode") ? fmi2OK : fmi2Error;
}

FMI_EXPORT fmi2Status FMI_NAME(fmi2CompletedIntegratorStep)(
    void *instance, int is_final, int *needs_event, int *ends_simulation)
{
    (void)is_final;
    *needs_event = *ends_simulation = 0;
    return is_in_stage(instance, RUNNING, "fmi2CompletedIntegratorStep") ? fmi2OK : fmi2Error;
}

/* The standard requires the remaining functions, even of an FMU that lacks their features. */

FMI_EXPORT fmi2Status FMI_NAME(fmi2GetBoolean)(
    void *instance, const unsigned references[], size_t count, int values[])
{
    (void)references, (void)values;
    return accept_none(instance, count, "Boolean variables");
}

FMI_EXPORT fmi2Status FMI_NAME(fmi2SetBoolean)(
    void *instance, const unsigned references[], size_t count, const int values[])
{
    (void)references, (void)values;
    return accept_none(instance, count, "Boolean variables");
}

FMI_EXPORT fmi2Status FMI_NAME(fmi2GetString)(
    void *instance, const unsigned references[], size_t count, const char *values[])
{
    (void)references, (void)values;
    return accept_none(instance, count, "String variables");
}

FMI_EXPORT fmi2Status FMI_NAME(fmi2SetString)(
    void *instance, const unsigned references[], size_t count, const char *const values[])
{
    (void)references, (void)values;
    return accept_none(instance, count, "String variables");
}

FMI_EXPORT fmi2Status FMI_NAME(fmi2GetContinuousStates)(void *instance, double x[], size_t count)
{
    (void)x;
    return accept_none(instance, count, "continuous states");
}

FMI_EXPORT fmi2Status FMI_NAME(fmi2SetContinuousStates)(
    void *instance, const double x[], size_t count)
{
    (void)x;
    return accept_none(instance, count, "continuous states");
}

FMI_EXPORT fmi2Status FMI_NAME(fmi2GetNominalsOfContinuousStates)(
    void *instance, double nominals[], size_t count)
{
    (void)nominals;
    return accept_none(instance, count, "continuous states");
}

FMI_EXPORT fmi2Status FMI_NAME(fmi2GetDerivatives)(void *instance, double slopes[], size_t count)
{
    (void)slopes;
    return accept_none(instance, count, "continuous states");
}

FMI_EXPORT fmi2Status FMI_NAME(fmi2GetEventIndicators)(
    void *instance, double indicators[], size_t count)
{
    (void)indicators;
    return accept_none(instance, count, "event indicators");
}

FMI_EXPORT fmi2Status FMI_NAME(fmi2GetDirectionalDerivative)(void *instance,
    const unsigned unknowns[], size_t unknown_count, const unsigned knowns[], size_t known_count,
    const double seeds[], double slopes[])
{
    (void)unknowns, (void)unknown_count, (void)knowns, (void)known_count, (void)seeds, (void)slopes;
    return refuse(instance, "directional derivatives");
}

FMI_EXPORT fmi2Status FMI_NAME(fmi2GetFMUstate)(void *instance, void **state)
{
    (void)state;
    return refuse(instance, "saved states");
}

FMI_EXPORT fmi2Status FMI_NAME(fmi2SetFMUstate)(void *instance, void *state)
{
    (void)state;
    return refuse(instance, "saved states");
}

FMI_EXPORT fmi2Status FMI_NAME(fmi2FreeFMUstate)(void *instance, void **state)
{
    return ((state == NULL) || (*state == NULL)) ? fmi2OK : refuse(instance, "saved states");
}

FMI_EXPORT fmi2Status FMI_NAME(fmi2SerializedFMUstateSize)(
    void *instance, void *state, size_t *size)
{
    (void)state, (void)size;
    return refuse(instance, "saved states");
}

FMI_EXPORT fmi2Status FMI_NAME(fmi2SerializeFMUstate)(
    void *instance, void *state, char bytes[], size_t size)
{
    (void)state, (void)bytes, (void)size;
    return refuse(instance, "saved states");
}

FMI_EXPORT fmi2Status FMI_NAME(fmi2DeSerializeFMUstate)(
    void *instance, const char bytes[], size_t size, void **state)
{
    (void)bytes, (void)size, (void)state;
    return refuse(instance, "saved states");
}
