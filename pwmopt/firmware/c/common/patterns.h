/* The tables, and the functions for a pattern at a fixed operating point. */
#pragma once
#include "platform.h"

/* The highest level; the lowest is 0. */
#define PWMX_TOP_LEVEL_ (PWMX_LEVELS - 1U)
/* With no middle level to rest on, a quarter-wave pattern has an edge at 0. */
#define PWMX_EDGES_AT_ZERO_ (PWMX_TOP_LEVEL_ % 2U)

/* The bits of `states` and `legs`. One phase has only the first. */
#define PWMX_LEG_A 1U
#define PWMX_LEG_B 2U
#define PWMX_LEG_C 4U

typedef enum {
    PWMX_OK = 0,
    PWMX_ERROR_ARGUMENT = 1, /* a null pointer, or a pattern whose lookup failed */
    PWMX_ERROR_RANGE = 2,    /* m is outside the table, or a real phase outside [0, 1) */
    PWMX_ERROR_UNSOLVED = 3, /* m is on or next to an unsolved row */
    PWMX_ERROR_TIMER = 4,    /* the period overflows the timer, or has too few ticks */
    PWMX_ERROR_PULSE = 5     /* a pulse would be too short at this frequency */
} pwmx_status_t;

/* The rows along m for one pulse number, SHE set and load. */
typedef struct {
    pwmx_alpha_t alpha;     /* or the frequency or voltage angle, if that was swept */
    uint32_t first_row;     /* in pwmx_rows */
    uint32_t first_angle;   /* in pwmx_angles and, if stored, pwmx_leg_levels and pwmx_ticks */
    uint32_t first_instant; /* in pwmx_beta and its companions, if stored */
    uint32_t first_she;     /* in pwmx_she_orders */
    uint32_t min_pulse;     /* in steps of an angle, with the dead time */
    uint32_t min_pulse_ns;  /* 0 if the table has no frequency */
    uint32_t period_ticks;  /* 0 if no ticks are stored */
    uint16_t pulse_number;  /* N: the edges of a leg in half a period */
    uint16_t angle_count;   /* in each row */
    uint16_t she_count;
    uint16_t reserved;
    uint32_t dead_time; /* the part of min_pulse that is left for it */
    uint32_t dead_time_ns;
} pwmx_table_t;

typedef struct {
    uint16_t branch;       /* valid neighbours with the same number may be interpolated */
    int_least8_t polarity; /* +1 if the first edge rises, -1 if it falls */
    uint_least8_t valid;   /* 0 if unsolved: the row's angles are then zeros, not a pattern */
} pwmx_row_t;

/* Filled by pwmx_lookup. Only the first three members are for you to read. */
typedef struct {
    uint16_t pulse_number; /* 0 after a failed lookup */
    uint16_t branch;       /* within one table, a change means that the pattern has jumped */
    int16_t polarity;
    uint16_t reserved;
    uint32_t last; /* the period, less one */
    uint32_t delays[3];
    uint32_t min_pulse;
    uint32_t min_pulse_ns;
    uint32_t dead_time;
    uint32_t dead_time_ns;
    uint32_t edges[PWMX_MAX_EDGES];
#if PWMX_LEVELS > 2U
    uint16_t levels[PWMX_MAX_EDGES];
#endif
} pwmx_pattern_t;

/* Legs that switch at the same phase share one event. */
typedef struct {
    pwmx_angle_t phase;
    uint16_t legs; /* those that switch */
#if PWMX_LEVELS > 2U
    uint16_t levels[PWMX_PHASES]; /* of each leg, afterwards */
#else
    uint16_t states; /* of all legs, afterwards */
#endif
} pwmx_event_t;

/* One period for a timer. Before the first tick, the legs are as the last leaves them. */
typedef struct {
    uint32_t period;
    uint32_t ticks[PWMX_MAX_EVENTS]; /* ascending, from 0 to under `period` */
#if PWMX_LEVELS > 2U
    uint16_t levels[PWMX_MAX_EVENTS][PWMX_PHASES];
#else
    uint16_t states[PWMX_MAX_EVENTS];
#endif
    uint16_t count; /* 0 after an error */
    uint16_t reserved;
} pwmx_schedule_t;

/* The table with this pulse number and exactly these eliminated orders (she may be NULL if
 * she_count is 0) whose alpha, or other swept quantity, is nearest. NULL if there is none. */
PWMX_API_ const pwmx_table_t *pwmx_find_table(
    uint16_t pulse_number, const uint16_t she[], uint16_t she_count, pwmx_alpha_t alpha);

/* The pattern for m: interpolated inside a branch, and the nearer row across a jump. */
PWMX_API_ pwmx_status_t pwmx_lookup(const pwmx_table_t *table, pwmx_m_t m, pwmx_pattern_t *pattern);

/* The N ascending edges of a leg over half a period, in its own time. */
PWMX_API_ pwmx_status_t pwmx_edges(
    const pwmx_pattern_t *pattern, pwmx_angle_t edges[PWMX_MAX_EDGES]);

/* The level after each of those edges. */
PWMX_API_ pwmx_status_t pwmx_edge_levels(
    const pwmx_pattern_t *pattern, uint16_t levels[PWMX_MAX_EDGES]);

/* The 2N ascending instants of v_ab over half a period, and leg a's level less leg b's after each.
 * One phase gives its N edges, and its level from the middle, which with two levels is 1 or -1. */
PWMX_API_ pwmx_status_t pwmx_line_instants(const pwmx_pattern_t *pattern,
    pwmx_angle_t beta[PWMX_MAX_INSTANTS], int16_t levels[PWMX_MAX_INSTANTS]);

/* The events of one period, by ascending phase. There are at most 2N for each leg. */
PWMX_API_ pwmx_status_t pwmx_events(
    const pwmx_pattern_t *pattern, pwmx_event_t events[PWMX_MAX_EVENTS], uint16_t *count);

/* The level of each leg at a phase. An event at that very phase has happened. */
PWMX_API_ pwmx_status_t pwmx_levels(
    const pwmx_pattern_t *pattern, pwmx_angle_t phase, uint16_t levels[PWMX_PHASES]);

#if PWMX_LEVELS == 2U
/* The same as bits. */
PWMX_API_ pwmx_status_t pwmx_states(
    const pwmx_pattern_t *pattern, pwmx_angle_t phase, uint16_t *states);
#endif

/* The first event after a phase. It may lie in the next period. */
PWMX_API_ pwmx_status_t pwmx_next_event(
    const pwmx_pattern_t *pattern, pwmx_angle_t phase, pwmx_event_t *event);

/* The events in ticks of a timer, at a fundamental frequency in thousandths of a hertz. No leg
 * pulse is under min_pulse, which is a time if the table has a frequency. */
PWMX_API_ pwmx_status_t pwmx_schedule(const pwmx_pattern_t *pattern, uint32_t clock_hz,
    uint32_t millihertz, pwmx_schedule_t *schedule);
