/* The types of the tables, and the API for a pattern at a fixed operating point. */
#pragma once
#include "platform.h"

/* The highest level; the lowest is 0. */
#define PWMX_TOP_LEVEL_ (PWMX_LEVELS - 1U)
/* 1 if there is no middle level, so that a quarter-wave pattern has an edge at angle 0, else 0. */
#define PWMX_EDGES_AT_ZERO_ (PWMX_TOP_LEVEL_ % 2U)

/* The bits of `states` and `legs`. A single-phase converter has only leg a. */
#define PWMX_LEG_A 1U
#define PWMX_LEG_B 2U
#define PWMX_LEG_C 4U

typedef enum {
    PWMX_OK = 0,
    PWMX_ERROR_ARGUMENT = 1, /* a null pointer, or a pattern whose lookup failed */
    PWMX_ERROR_RANGE = 2,    /* m is outside the table, or a float phase is outside [0, 1) */
    PWMX_ERROR_UNSOLVED = 3, /* m is on or next to an unsolved row */
    PWMX_ERROR_TIMER = 4,    /* the period overflows the timer, or has too few ticks */
    PWMX_ERROR_PULSE = 5     /* a pulse would be too short at this frequency */
} pwmx_status_t;

/* The rows along m for one pulse number, SHE set and load. */
typedef struct {
    pwmx_alpha_t alpha;     /* or the frequency or voltage angle, if that was swept */
    uint32_t first_row;     /* in pwmx_rows */
    uint32_t first_angle;   /* in pwmx_angles and, if stored, pwmx_leg_levels and pwmx_ticks */
    uint32_t first_instant; /* in pwmx_beta, pwmx_line_levels and pwmx_beta_ticks, if stored */
    uint32_t first_she;     /* in pwmx_she_orders */
    uint32_t min_pulse;     /* [count], including the dead time */
    uint32_t min_pulse_ns;  /* the same as a time, or 0 if the table has no frequency */
    uint32_t period_ticks;  /* 0 if no ticks are stored */
    uint16_t pulse_number;  /* N: the edges of a leg in half a period */
    uint16_t angle_count;   /* in each row */
    uint16_t she_count;
    uint16_t reserved;
    uint32_t dead_time; /* [count], the part of min_pulse that is reserved for dead time */
    uint32_t dead_time_ns;
} pwmx_table_t;

typedef struct {
    uint16_t branch;       /* adjacent valid rows of the same branch may be interpolated */
    int_least8_t polarity; /* +1 if the first edge rises, -1 if it falls */
    uint_least8_t valid;   /* 0 if unsolved: the row's angles are then zeros, not a pattern */
#if PWMX_SHE_FALLBACK_
    /* 0 if the row eliminates its table's orders. Otherwise the row is a fallback, and this is the
     * RMS of those orders in units of 0.01 % of the fundamental, rounded up; 65535 means or more. */
    uint16_t she_residual;
#endif
} pwmx_row_t;

#if PWMX_SHE_FALLBACK_
/* Filled by pwmx_lookup. Only the first four members are for you to read. */
#else
/* Filled by pwmx_lookup. Only the first three members are for you to read. */
#endif
typedef struct {
    uint16_t pulse_number; /* 0 after a failed lookup */
    uint16_t branch;       /* within one table, a change means that the pattern has jumped */
    int16_t polarity;
#if PWMX_SHE_FALLBACK_
    uint16_t she_residual; /* not 0 for a fallback: that of its row, or the larger of its two */
#else
    uint16_t reserved;
#endif
    /* Angles are in [count]. In the copy that pwmx_schedule makes, they are in [tick]. */
    uint32_t last;      /* the largest angle: a turn minus one */
    uint32_t delays[3]; /* the phase at which each leg's own angle is 0 */
    uint32_t min_pulse; /* this and the next three are copied from the table */
    uint32_t min_pulse_ns;
    uint32_t dead_time;
    uint32_t dead_time_ns;
    uint32_t edges[PWMX_MAX_EDGES]; /* ascending, over half a turn of a leg's own angle */
#if PWMX_LEVELS > 2U
    uint16_t levels[PWMX_MAX_EDGES]; /* after each edge */
#endif
} pwmx_pattern_t;

/* Legs that switch at the same phase share one event. */
typedef struct {
    pwmx_angle_t phase;
    uint16_t legs; /* a bit for each leg that switches */
#if PWMX_LEVELS > 2U
    uint16_t levels[PWMX_PHASES]; /* the level of each leg after the event */
#else
    uint16_t states; /* a bit for each leg that is high after the event */
#endif
} pwmx_event_t;

/* One period for a timer. Before the first event, the legs are as the last event leaves them. */
typedef struct {
    uint32_t period;                 /* [tick] */
    uint32_t ticks[PWMX_MAX_EVENTS]; /* ascending, from 0 to under `period` */
#if PWMX_LEVELS > 2U
    uint16_t levels[PWMX_MAX_EVENTS][PWMX_PHASES];
#else
    uint16_t states[PWMX_MAX_EVENTS];
#endif
    uint16_t count; /* 0 after an error */
    uint16_t reserved;
} pwmx_schedule_t;

/* Of the tables with this pulse number and exactly these eliminated orders, returns the one whose
 * alpha, or other swept quantity, is nearest. Returns NULL if there is none. `she` may be NULL if
 * she_count is 0. */
#if PWMX_SHE_FALLBACK_
/* The table's fallback rows do not eliminate those orders: see she_residual. */
#endif
PWMX_API_ const pwmx_table_t *pwmx_find_table(
    uint16_t pulse_number, const uint16_t she[], uint16_t she_count, pwmx_alpha_t alpha);

/* Gives the pattern for m. It interpolates inside a branch, and takes the nearer row at a jump. */
PWMX_API_ pwmx_status_t pwmx_lookup(const pwmx_table_t *table, pwmx_m_t m, pwmx_pattern_t *pattern);

/* Gives the N ascending edges of a leg over half a period, in the leg's own time. */
PWMX_API_ pwmx_status_t pwmx_edges(
    const pwmx_pattern_t *pattern, pwmx_angle_t edges[PWMX_MAX_EDGES]);

/* Gives the level after each of those edges. */
PWMX_API_ pwmx_status_t pwmx_edge_levels(
    const pwmx_pattern_t *pattern, uint16_t levels[PWMX_MAX_EDGES]);

/* Gives the 2N ascending instants of v_ab over half a period, and after each the level of leg a
 * minus that of leg b. For a single phase it gives the N edges, and the level counted from the
 * middle level, or 1 and -1 if there are two levels. */
PWMX_API_ pwmx_status_t pwmx_line_instants(const pwmx_pattern_t *pattern,
    pwmx_angle_t beta[PWMX_MAX_INSTANTS], int16_t levels[PWMX_MAX_INSTANTS]);

/* Gives the events of one period, by ascending phase. There are at most 2N for each leg. */
PWMX_API_ pwmx_status_t pwmx_events(
    const pwmx_pattern_t *pattern, pwmx_event_t events[PWMX_MAX_EVENTS], uint16_t *count);

/* Gives the level of each leg at a phase. An event at exactly that phase counts as past. */
PWMX_API_ pwmx_status_t pwmx_levels(
    const pwmx_pattern_t *pattern, pwmx_angle_t phase, uint16_t levels[PWMX_PHASES]);

#if PWMX_LEVELS == 2U
/* Gives the same levels, as one bit for each leg. */
PWMX_API_ pwmx_status_t pwmx_states(
    const pwmx_pattern_t *pattern, pwmx_angle_t phase, uint16_t *states);
#endif

/* Gives the first event after a phase. It may lie in the next period. */
PWMX_API_ pwmx_status_t pwmx_next_event(
    const pwmx_pattern_t *pattern, pwmx_angle_t phase, pwmx_event_t *event);

/* Gives the events in ticks of a timer, at a fundamental frequency in thousandths of a hertz. No
 * leg has a pulse under min_pulse, which is a time if the table has a frequency. */
PWMX_API_ pwmx_status_t pwmx_schedule(const pwmx_pattern_t *pattern, uint32_t clock_hz,
    uint32_t millihertz, pwmx_schedule_t *schedule);
