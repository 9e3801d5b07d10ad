/* What this FMU needs of the FMI 2.0 interface, so that it builds with no other header. The
 * standard fixes the order and the types of the members. */
#pragma once
#include <stddef.h>

typedef enum { fmi2OK, fmi2Warning, fmi2Discard, fmi2Error } fmi2Status;
typedef enum { fmi2ModelExchange, fmi2CoSimulation } fmi2Type;

typedef struct {
    void (*log)(void *environment, const char *instance_name, fmi2Status status,
        const char *category, const char *format, ...);
    void *(*allocate)(size_t count, size_t size);
    void (*release)(void *memory);
    void (*finish_step)(void *environment, fmi2Status status);
    void *environment;
} fmi2CallbackFunctions;

typedef struct {
    int needs_iteration;
    int ends_simulation;
    int has_new_nominals;
    int has_state_jump;
    int has_next_time;
    double next_time; /* [s] */
} fmi2EventInfo;

/* An importer that links several FMUs into one program gives each a prefix for its functions. */
#ifdef FMI2_FUNCTION_PREFIX
#define FMI_PASTE(prefix, name) prefix##name
#define FMI_EXPAND_AND_PASTE(prefix, name) FMI_PASTE(prefix, name)
#define FMI_NAME(name) FMI_EXPAND_AND_PASTE(FMI2_FUNCTION_PREFIX, name)
#else
#define FMI_NAME(name) name
#endif

#if defined(FMI2_Export)
#define FMI_EXPORT FMI2_Export
#elif defined(FMI2_FUNCTION_PREFIX)
#define FMI_EXPORT
#elif defined(_WIN32) || defined(__CYGWIN__)
#define FMI_EXPORT __declspec(dllexport)
#elif defined(__GNUC__)
#define FMI_EXPORT __attribute__((visibility("default")))
#else
#define FMI_EXPORT
#endif
