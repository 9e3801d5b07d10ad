/* The modulator: from a voltage command in each control period to the edges of the three legs. */
#pragma once
#include "../common/patterns.h"

/* Where the legs start and stop: the lower of two levels, or the middle of three. */
#define PWMX_REST_LEVEL (PWMX_TOP_LEVEL_ / 2U)

/* The bits of `flags`. */
#define PWMX_FLAG_CHANGED 0x01U      /* another gear or branch took over in this period */
#define PWMX_FLAG_WAITING 0x02U      /* such a change waits for a good moment */
#define PWMX_FLAG_DELAYED 0x04U      /* an edge was held back, or a short pulse was left out */
#define PWMX_FLAG_RATE_LIMITED 0x08U /* the limit holds back an edge, or the best gear */
#define PWMX_FLAG_M_CLAMPED 0x10U    /* m was replaced by that of six-step */
#define PWMX_FLAG_FLUX_CLAMPED 0x20U /* volt-seconds that could not be given were given up */
#define PWMX_FLAG_OVERSPEED 0x40U    /* the frequency is above the drive's max_frequency */
#define PWMX_FLAG_OFF_TABLE 0x80U    /* no gear that may run at this speed has a row for m */
#define PWMX_FLAG_STOPPED 0x100U     /* stopped, with all legs on PWMX_REST_LEVEL */

/* What one leg does in one control period. Level 0 is the lowest. */
typedef struct {
    uint32_t ticks[PWMX_MAX_LEG_EDGES];  /* ascending, and under period_ticks */
    uint16_t levels[PWMX_MAX_LEG_EDGES]; /* after each edge */
    uint16_t level;                      /* before the first edge */
    uint16_t count;
} pwmx_leg_output_t;

/* For a timer with two compare values, ticks[0] and ticks[1] are always set: one that is not an
 * edge holds period_ticks, which the timer never reaches, beside the leg's last level. */
typedef struct {
    pwmx_leg_output_t legs[3];
    int32_t ripple[2];     /* alpha and beta of applied less wanted flux at the start, V0 * ticks */
    uint16_t pulse_number; /* at the period's end: 0 under the carrier, LEVELS - 1 at six-step */
    uint16_t flags;
} pwmx_output_t;

/* A pattern in use. Its angles are in 2^-32 of a turn, and its fluxes in V0/2 times 2^-30. */
typedef struct {
    uint32_t m;        /* its own fundamental */
    uint32_t loaded_m; /* what was asked for, which may lie beyond its branch */
    uint32_t source;   /* an index of pwmx_tables, or a PWMX_SOURCE_ */
    uint32_t row;      /* one of its branch */
    uint32_t branch;
    uint32_t count; /* of edges in half a turn */
#if PWMX_LEVELS > 2U
    uint16_t levels[PWMX_MAX_EDGES]; /* after each edge */
#else
    uint32_t first_level; /* after the first edge */
#endif
    int32_t centre; /* taken off `flux`, it leaves no mean */
    uint32_t edges[PWMX_MAX_EDGES];
    int32_t flux[PWMX_MAX_EDGES]; /* at each edge, or with symmetry those of a quarter turn */
} pwmx_flux_trajectory_t_;

/* Times are ticks from the start of the control period that is planned next. */
typedef struct {
    int32_t level;
    int32_t flux;    /* applied less wanted, in steps * ticks; see pwmx_switch_leg_ */
    int32_t ready;   /* no edge may come sooner */
    int32_t due;     /* when all edges so far would be over, if they came at the switching limit */
    uint32_t next;   /* its next edge of the track, counted over a whole turn */
    uint32_t behind; /* half a turn if that edge is one that has passed, and otherwise 0 */
} pwmx_leg_state_t_;

/* The search for the moment of a change, with angles and fluxes in 2^-30. */
typedef struct {
    int32_t angle;       /* how far it has come; negative before it begins */
    uint32_t indices[6]; /* of the next edges: for each leg, on the old track and on the new */
    int32_t angles[6];   /* of those edges */
    int32_t gaps[3];     /* new flux less old, for each leg */
    int32_t slopes[3];
    int32_t least_offset;
    uint32_t moment; /* where that is, in 2^-32 of a turn */
} pwmx_transition_search_t_;

/* All members are internal. Speeds are in 2^-24 of a turn in each control period. */
typedef struct {
    pwmx_leg_state_t_ legs[3];
    int32_t period;
    int32_t min_pulse;
    int32_t mean_pulse;  /* at the switching limit */
    int32_t half_period; /* of the carrier */
    int32_t burst;       /* how far `due` may run ahead */
    uint32_t edge_limit;
    uint32_t switching_speed;
    uint32_t carrier_speed;
    uint32_t top_speed;
    uint32_t mode;
    uint32_t periods; /* counted only to space out the loading of tracks */
    uint32_t expected_phase;
    uint32_t way;          /* as in the last step */
    uint32_t fractions[2]; /* of a tick, left over from the wanted flux */
    int32_t half_end;      /* of the carrier's half period */
    int32_t half_step;     /* +1 if the legs rise in it, -1 if they fall */
#if PWMX_LEVELS > 2U
    int32_t goals[3]; /* the levels on which they end it; the first is -1 until they are chosen */
    int32_t bands[3]; /* the lower of each leg's two levels */
#endif
    uint32_t smooth_m;
    uint32_t chosen_m;
    uint32_t low_row; /* chosen_m lay between this row and the next when it was last looked for */
    uint32_t m_noise; /* the mean distance of m from smooth_m */
    uint32_t phase_noise; /* and of the phase from expected_phase, in 2^-24 of a turn */
    uint32_t strain;      /* how much of the burst is spent: a PWMX_STRAIN_ */
    uint32_t allowed;     /* how many gears may run, or one more under the carrier */
    uint32_t waited;      /* for a change, in 2^-24 of a turn */
#if PWMX_MACHINE_
    uint32_t loads[2]; /* which of a gear's tables runs forward, and which in reverse */
#endif
    pwmx_transition_search_t_ scan;
    uint32_t running; /* of `tracks`; the other is the one to change to */
    pwmx_flux_trajectory_t_ tracks[2];
} pwmx_modulator_t;

/* Starts with all legs at rest. PWMX_ERROR_TIMER says that this clock or control period cannot
 * serve the drive. After an error, each step gives PWMX_FLAG_STOPPED and no edge. */
PWMX_API_ pwmx_status_t pwmx_modulator_init(
    pwmx_modulator_t *state, uint32_t clock_hz, uint32_t period_ticks);

/* For a timer with few compare values: from now on, a leg has at most `most` edges in a period. */
PWMX_API_ pwmx_status_t pwmx_modulator_limit_edges(pwmx_modulator_t *state, uint16_t most);

/* Plans one control period. `phase` is the angle of the wanted voltage at its start, and `advance`
 * how far that moves in it; 2^32 is a turn. Phase a is to get m * V0 / sqrt(3) * cos(phase), where
 * 1,000,000 is m = 1. Any values are safe. */
PWMX_API_ void pwmx_modulator_step(
    pwmx_modulator_t *state, uint32_t phase, int32_t advance, uint32_t m, pwmx_output_t *out);

#if PWMX_MACHINE_
/* The angle from the machine's d axis to its voltage, counted as `phase` is: `phase` less the
 * rotor's electrical angle, in either direction. The next steps take the nearest table. */
PWMX_API_ void pwmx_modulator_set_voltage_angle(pwmx_modulator_t *state, uint32_t angle);
#endif

/* The next steps take the legs to PWMX_REST_LEVEL, and then give PWMX_FLAG_STOPPED. */
PWMX_API_ void pwmx_modulator_stop(pwmx_modulator_t *state);

/* After a stop: the next step starts with no ripple, in the gear for its speed. */
PWMX_API_ void pwmx_modulator_start(pwmx_modulator_t *state);

/* Adds a measured flux error, in the units of `ripple`. The next edges cancel it. */
PWMX_API_ void pwmx_modulator_correct(pwmx_modulator_t *state, int32_t alpha, int32_t beta);
