/* The types of the tables, and the API for a fixed pattern. */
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
    PWMX_ERROR_UNSOLVED = 3, /* m is on an unsolved row, or between it and its neighbour */
    PWMX_ERROR_TIMER = 4,    /* the period overflows the timer, or has too few ticks */
    PWMX_ERROR_PULSE = 5     /* a pulse would be below min_pulse at this frequency */
} pwmx_status_t;

/* A table has one row for each m. Its rows have the same pulse number, SHE set and load. */
typedef struct {
    pwmx_alpha_t alpha;     /* the load: see Units at the top of this header */
    uint32_t first_row;     /* in pwmx_rows */
    uint32_t first_angle;   /* in pwmx_angles and, if stored, pwmx_leg_levels and pwmx_ticks */
    uint32_t first_instant; /* in pwmx_beta, pwmx_line_levels and pwmx_beta_ticks, if stored */
    uint32_t first_she;     /* in pwmx_she_orders */
    uint32_t min_pulse;     /* [count], including the dead time */
    uint32_t min_pulse_ns;  /* min_pulse as a time, or 0 if the table has no frequency */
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
    /* 0 if the row eliminates the harmonics of its SHE set. Otherwise the row is a fallback, and
     * this is the RMS of those harmonics in units of 0.01 % of the fundamental. It is rounded up,
     * and saturates at 65535. */
    uint16_t she_residual;
#endif
} pwmx_row_t;

#if PWMX_SHE_FALLBACK_
/* The pattern for one m, from pwmx_lookup. Read only the first four members. */
#else
/* The pattern for one m, from pwmx_lookup. Read only the first three members. */
#endif
typedef struct {
    uint16_t pulse_number; /* 0 after a failed lookup */
    uint16_t branch;       /* within one table, a change means that the pattern has jumped */
    int16_t polarity;
#if PWMX_SHE_FALLBACK_
    uint16_t she_residual; /* not 0 for a fallback; between two rows, the larger value */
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

/* An event is a phase at which one or more legs switch. */
typedef struct {
    pwmx_angle_t phase;
    uint16_t legs; /* a bit for each leg that switches */
#if PWMX_LEVELS > 2U
    uint16_t levels[PWMX_PHASES]; /* the level of each leg after the event */
#else
    uint16_t states; /* a bit for each leg that is high after the event */
#endif
} pwmx_event_t;

/* The events of one fundamental period, for a timer. At ticks[i], set the legs to element i of
 * `states` or `levels`. Before the first event, the legs are as the last event leaves them. */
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

/* The functions for a fixed pattern follow. They keep no state, so an interrupt may call them. Do
 * not let them write to a pattern or a buffer that an interrupt is using: use a second buffer. All
 * except pwmx_find_table return PWMX_OK, or one of the errors above.
 *
 * pwmx_find_table returns the table that has this pulse number and SHE set, or NULL if none has.
 * - `pulse_number` is N, not the number d of angles in a quarter period. N is 2d + 1 with two
 *   levels, and 2d with more than two levels.
 * - `she` lists all eliminated harmonics, in any order. It may be NULL if she_count is 0.
 * - `alpha` is the load, as defined at the top of this header. The table with the nearest value is
 *   returned, however far away that value is. */
#if PWMX_SHE_FALLBACK_
/* The table's fallback rows do not eliminate those harmonics: see she_residual. */
#endif
PWMX_API_ const pwmx_table_t *pwmx_find_table(
    uint16_t pulse_number, const uint16_t she[], uint16_t she_count, pwmx_alpha_t alpha);

/* Fills `pattern` for m. It interpolates between two rows of a branch, and takes the nearer row at
 * a jump between branches. After an error, `pattern` is invalid. */
PWMX_API_ pwmx_status_t pwmx_lookup(const pwmx_table_t *table, pwmx_m_t m, pwmx_pattern_t *pattern);

/* Fills `edges` with the N ascending angles at which a leg switches in half a fundamental
 * period. */
PWMX_API_ pwmx_status_t pwmx_edges(
    const pwmx_pattern_t *pattern, pwmx_angle_t edges[PWMX_MAX_EDGES]);

/* Fills `levels` with the leg's level after each of the N edges from pwmx_edges. */
PWMX_API_ pwmx_status_t pwmx_edge_levels(
    const pwmx_pattern_t *pattern, uint16_t levels[PWMX_MAX_EDGES]);

/* Fills `beta` with the 2N ascending phases at which v_ab steps in half a fundamental period.
 * `levels` gets the level of leg a minus that of leg b, after each step. With a single phase there
 * are N steps, and `levels` counts from the middle level, or is 1 or -1 with two levels. */
PWMX_API_ pwmx_status_t pwmx_line_instants(const pwmx_pattern_t *pattern,
    pwmx_angle_t beta[PWMX_MAX_INSTANTS], int16_t levels[PWMX_MAX_INSTANTS]);

/* Fills `events` with the events of one fundamental period, by ascending phase, and sets `*count`
 * to their number. There are at most 2N events for each leg. */
PWMX_API_ pwmx_status_t pwmx_events(
    const pwmx_pattern_t *pattern, pwmx_event_t events[PWMX_MAX_EVENTS], uint16_t *count);

/* Fills `levels` with the level of each leg at `phase`, after any event at exactly that phase. */
PWMX_API_ pwmx_status_t pwmx_levels(
    const pwmx_pattern_t *pattern, pwmx_angle_t phase, uint16_t levels[PWMX_PHASES]);

#if PWMX_LEVELS == 2U
/* Sets the bit in `*states` of each leg that is high at `phase`, and clears the other bits. */
PWMX_API_ pwmx_status_t pwmx_states(
    const pwmx_pattern_t *pattern, pwmx_angle_t phase, uint16_t *states);
#endif

/* Fills `event` with the first event after `phase`. It may lie in the next fundamental period. */
PWMX_API_ pwmx_status_t pwmx_next_event(
    const pwmx_pattern_t *pattern, pwmx_angle_t phase, pwmx_event_t *event);

/* Fills `schedule` for a timer that counts at `clock_hz`, and a fundamental frequency in
 * `millihertz`. No pulse of a leg is shorter than min_pulse, but two legs can switch one tick
 * apart. If the table has a frequency, min_pulse is a time. Otherwise it is a fraction of the
 * period. */
PWMX_API_ pwmx_status_t pwmx_schedule(const pwmx_pattern_t *pattern, uint32_t clock_hz,
    uint32_t millihertz, pwmx_schedule_t *schedule);
