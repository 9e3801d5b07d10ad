/* The modulator turns the voltage command of each control period into edges for the three legs. */
#pragma once
#include "../common/patterns.h"

/* The level on which the legs start and stop: the lower of two levels, or the middle of three. */
#define PWMX_REST_LEVEL (PWMX_TOP_LEVEL_ / 2U)

/* The bits of `flags` in pwmx_output_t. */
#define PWMX_FLAG_CHANGED 0x01U       /* another gear or branch took over in this period */
#define PWMX_FLAG_WAITING 0x02U       /* such a change is waiting for its transition point */
#define PWMX_FLAG_DELAYED 0x04U       /* an edge was delayed, or a short pulse was left out */
#define PWMX_FLAG_RATE_LIMITED 0x08U  /* the switching limit delays an edge or excludes a gear */
#define PWMX_FLAG_M_CLAMPED 0x10U     /* m was replaced by the m of six-step */
#define PWMX_FLAG_FLUX_CLAMPED 0x20U  /* volt-seconds that could not be applied were discarded */
#define PWMX_FLAG_OVERSPEED 0x40U     /* the frequency is above the drive's max_frequency */
#define PWMX_FLAG_OFF_TABLE 0x80U     /* no gear that may run at this speed has a row for m */
#define PWMX_FLAG_STOPPED 0x100U      /* stopped, with all legs on PWMX_REST_LEVEL */
#define PWMX_FLAG_EDGE_LIMITED 0x400U /* the edge limit is adding to the ripple */
#if PWMX_LOSS_LIMIT_
#define PWMX_FLAG_LOSS_LIMITED 0x800U /* the loss limit excludes a gear at this current angle */
#endif
#if PWMX_LEVELS > 2U
#define PWMX_FLAG_UNBALANCED 0x200U /* balancing cannot bring the neutral point back */
#endif

/* What one leg does in one control period. Level 0 is the lowest. */
typedef struct {
    uint32_t ticks[PWMX_MAX_LEG_EDGES];  /* of the edges: ascending, and below period_ticks */
    uint16_t levels[PWMX_MAX_LEG_EDGES]; /* after each edge */
    uint16_t level;                      /* before the first edge */
    uint16_t count;
} pwmx_leg_output_t;

/* The plan for one control period, for legs a, b and c. ticks[0] and ticks[1] are always set. An
 * unused entry contains period_ticks and the leg's last level. Make sure that it causes no edge: an
 * up-counter never reaches period_ticks, but a centre-aligned counter does. */
typedef struct {
    pwmx_leg_output_t legs[3];
    int32_t ripple[2]; /* [V0*tick] alpha and beta of applied minus commanded flux, at the start */
    uint16_t pulse_number; /* N at the period's end: 0 in carrier PWM, LEVELS - 1 at six-step */
    uint16_t flags;
} pwmx_output_t;

/* A pattern, and the flux that it gives a leg. Between edges the flux is a straight line. */
typedef struct {
    uint32_t m;           /* [E6] the pattern's actual fundamental */
    uint32_t requested_m; /* [E6] the m that it was built for, which may lie beyond its branch */
    uint32_t source;      /* an index into pwmx_tables, or one of PWMX_SOURCE_..._ */
    uint32_t row;         /* a row of the branch, where the next search for m starts */
    uint32_t branch;
    uint32_t pulse_number; /* 0 until it is built, and for the carrier */
#if PWMX_LEVELS > 2U
    uint16_t levels[PWMX_MAX_EDGES]; /* after each edge */
#else
    uint32_t first_level; /* after the first edge */
#endif
    int32_t flux_amplitude; /* [V0/2*turn Q32] of the fundamental */
#if !PWMX_SYMMETRIC_
    int32_t flux_mean; /* [V0/2*turn Q30] subtracted from `flux` when that is read */
#endif
    uint32_t edges[PWMX_MAX_EDGES]; /* [turn Q32] ascending, over half a turn */
    /* [V0/2*turn Q30] at each edge. With quarter-wave symmetry only the first quarter is stored. */
    int32_t flux[PWMX_MAX_EDGES];
} pwmx_flux_trajectory_t_;

/* A leg's next edge on a trajectory. The edge's data is copied here, to save time. */
typedef struct {
    uint32_t index;           /* from 0 to 2N - 1 */
    uint32_t lookback;        /* [turn Q32] half a turn if the edge is in the past, otherwise 0 */
    uint32_t angle;           /* [turn Q32] */
    uint32_t following_angle; /* [turn Q32] of the edge after it */
    int32_t flux;             /* [V0/2*turn Q30] */
    int32_t level_before;
#if PWMX_LEVELS > 2U
    int32_t level_after;
    int32_t following_level; /* after the edge after it */
#endif
} pwmx_edge_cursor_t_;

/* The state of one leg. Its times count from the start of the period that is planned next. */
typedef struct {
    int32_t level;
    int32_t flux_error;    /* [level*tick] applied minus commanded flux; see pwmx_switch_leg_ */
    int32_t late_flux;     /* [level*tick] what an edge in its dead time has yet to add */
    int32_t earliest_tick; /* [tick] no edge may come before this */
    int32_t bucket_level;  /* [tick] of the leaky bucket that limits the switching frequency */
    int32_t hidden_flux;   /* [level*tick] the part of m's ripple that its edges do not follow */
    pwmx_edge_cursor_t_ cursor;
    uint32_t high_ticks; /* [tick] on the highest level, counted only if that time is limited */
} pwmx_leg_state_t_;

/* The search for the transition point between two trajectories. In the arrays of six, element 2k is
 * for leg k on the old trajectory, and element 2k + 1 is for leg k on the new one. */
typedef struct {
    int32_t angle;            /* [turn Q30] how far the search has come; negative until it begins */
    uint32_t edge_indices[6]; /* the next edges */
    int32_t edge_angles[6];   /* [turn Q30] where those edges are */
    int32_t differences[3];   /* [V0/2*turn Q30] each leg's new flux minus its old flux */
    int32_t slopes[3];        /* [V0/2] the rate at which those differences change */
    int32_t min_offset;       /* [V0/2*turn Q30] the smallest flux offset so far */
#if PWMX_LEVELS > 2U
    int32_t common_step; /* [V0/2*turn Q30] of the common-mode flux, at best_angle */
    int32_t step_weight; /* [Q12] how much such a step adds to an offset */
#endif
    uint32_t best_angle; /* [turn Q32] where that offset is: the transition point */
} pwmx_transition_search_t_;

/* The measurement of a periodic ripple on smoothed_m. */
typedef struct {
    int32_t amplitude; /* [E6] */
    int32_t lowest;    /* [E6] in the present window, as are the next three */
    int32_t highest;
    int32_t rise;       /* the most that m has risen from an earlier value */
    int32_t fall;       /* the most that it has fallen */
    int32_t last_swing; /* [E6] the smaller of rise and fall in the last window */
    int32_t ticks_left; /* [tick] of the present window */
    int32_t window;     /* [tick] */
} pwmx_m_ripple_t_;

/* How a pattern's edges follow that ripple. */
typedef struct {
    int32_t fluxes[2];  /* [level*tick] that the ripple has asked of lines a-c and b-c */
    int32_t followed;   /* [Q12] the fraction of `fluxes` that is followed */
    int32_t match_sum;  /* of a line's flux times its correction, over the window */
    int32_t square_sum; /* of that flux squared */
    uint32_t sample;    /* counts periods, to choose when and on which line to measure */
    bool has_ripple;
} pwmx_ripple_following_t_;

/* The values that are derived from a limit on the switching frequency. */
typedef struct {
    int32_t mean_pulse;         /* [tick] the mean time between a leg's edges at the limit */
    int32_t min_cycle;          /* [tick] twice mean_pulse, but rounded up only once */
    uint32_t max_pulse_speed;   /* [turn/period Q24] the limit on N times the speed */
    uint32_t carrier_max_speed; /* [turn/period Q24] */
} pwmx_switching_limit_t_;

#if PWMX_LEVELS > 2U
/* The balancing of the neutral point. A charge is in [tick], for a current of 1. The arrays of
 * charges and weights are for the current's parts: in phase, in quadrature, and the ripple. */
typedef struct {
    int32_t offset; /* [V0 Q16] as measured */
    bool has_offset;
    bool is_end_overdue;     /* the window should have ended with the last period */
    bool is_acting;          /* whether edges are being shifted */
    bool is_unbalanced;      /* for PWMX_FLAG_UNBALANCED */
    int32_t short_window;    /* [tick] */
    int32_t dead_band;       /* [tick] a smaller charge is left as it is */
    int32_t reference_flux;  /* [level*tick] the ripple that counts as a current of 1 */
    int32_t charges[3];      /* drawn up to last_edge_tick */
    int32_t last_charges[3]; /* drawn up to the end of the last window */
    int32_t last_edge_tick;  /* [tick] */
    int32_t excess_charge;   /* drawn beyond what the measured offset asked for */
    int32_t in_phase_error;  /* the mean of charges[0]; only its sign with a measured offset */
    uint32_t window_angle;   /* [turn Q32] how long the window has lasted */
    int32_t window_ticks;    /* [tick] how long the window has lasted */
    int32_t offset_sum;      /* [V0 Q16] over the window's periods */
    int32_t last_offset;     /* [V0 Q16] the mean of the last window */
    int32_t square_sum;      /* [Q12] of the window's sensitivities */
    int32_t mean_square;     /* [Q12] square_sum per mean pulse, over the last windows */
    int32_t weights[3];      /* [Q12] */
    int32_t gain;            /* [level*tick] the shift at a sensitivity of 1 */
    int32_t max_shift;       /* [level*tick] */
    uint32_t shifted_leg;    /* the leg whose next edge in a pattern has edge_shift, if any */
    int32_t edge_shift;      /* [level*tick] the flux that this edge adds */
    int32_t common_shift;    /* [level*tick] what all legs add in a carrier's half period */
    int32_t end_fluxes[3];   /* [level*tick] the error that each leg has at the end of it */
    int32_t check_ticks;     /* [tick] since is_unbalanced was updated */
    int32_t least_offset;    /* [V0 Q16] the smallest magnitude in that time */
    int32_t last_least_offset;
} pwmx_neutral_point_t_;
#endif

#if PWMX_FOLLOWS_CURRENT_
/* The angle by which the current lags the voltage. */
typedef struct {
    uint32_t set_direction; /* [turn Q32] of `current` */
    uint32_t angle;         /* [turn Q32] the lag, after the low-pass filter */
    uint32_t noise;         /* [turn Q24] the mean distance of the lag from `angle` */
    uint32_t load;          /* which of a gear's tables runs */
#if PWMX_MACHINE_
    uint32_t voltage_angle; /* [turn Q32] as it was set */
    bool has_voltage_angle;
#endif
    bool has_direction; /* a current is set, and is large enough to have a direction */
    bool has_angle;     /* has_direction has been true since the start */
} pwmx_current_lag_t_;

#endif
#if PWMX_LOSS_LIMIT_
/* The carrier's switching loss. An energy is stored as the time in which the loss limit allows that
 * energy. */
typedef struct {
    int32_t level;        /* [tick] of the leaky bucket */
    int32_t plain_length; /* [tick] the mean energy of a half period of continuous PWM */
    bool is_metering;     /* the carrier runs */
    bool is_clamping;     /* this half period is the first of two in which one leg is still */
} pwmx_loss_meter_t_;

#endif
/* The state of one modulator. Do not read or write its members: they are internal. */
typedef struct {
    pwmx_leg_state_t_ legs[3];
    int32_t period;     /* [tick] */
    int32_t first_tick; /* [tick] edges lie from this to last_tick; the other ticks are clear */
    int32_t last_tick;
    int32_t min_pulse;           /* [tick] including the dead time */
    int32_t mean_pulse;          /* [tick] the mean time between a leg's edges at the limit */
    int32_t carrier_half_period; /* [tick] */
    int32_t bucket_size;         /* [tick] an edge must wait while bucket_level is above this */
    uint32_t edge_limit;         /* the most edges of a leg in one period */
    uint32_t edge_limit_flag;    /* PWMX_FLAG_EDGE_LIMITED, or 0 if that limit has ample headroom */
    bool is_edge_limit_tight;
    uint32_t max_high_ticks;  /* [tick] on the highest level; 0 for no limit */
    uint32_t charging_legs;   /* bit k is set while leg k is off that level because of the limit */
    uint32_t charging_rate;   /* [Q24] the most pulses that the limit adds in a period */
    int32_t charging_angle;   /* [turn Q24] for how much longer the gears leave room for them */
    uint32_t switching_limit; /* [turn/period Q24] the limit on N times the speed */
    uint32_t gear_limit;      /* [turn/period Q24] the gears' part of switching_limit */
    uint32_t carrier_max_speed; /* [turn/period Q24] */
    uint32_t max_speed;         /* [turn/period Q24] the drive's max_frequency */
    uint32_t mode;              /* one of PWMX_MODE_..._ */
    int32_t rebuild_tick;       /* [tick] no trajectory is rebuilt before this */
    int32_t overdue_ticks;      /* [tick] how long a slow task has waited */
    int32_t choice_tick;        /* [tick] when the pattern is chosen again, at the latest */
    uint32_t choice_speed;      /* [turn/period Q24] the speed for which it was last chosen */
    uint32_t expected_phase;    /* [turn Q32] the last command's phase plus its advance */
    uint32_t direction;         /* of the last command: PWMX_FORWARD_ or PWMX_REVERSE_ */
    uint32_t flux_fractions[2]; /* [level*tick Q32] the commanded flux left over by rounding */
    int32_t carrier_half_end;   /* [tick] the end of the carrier's present half period */
    int32_t carrier_delay;      /* [tick] by which that end was rounded up to a period's end */
    uint32_t max_unaligned_m;   /* [E6] above this, the edge limit needs that rounding */
#if PWMX_LEVELS == 2U
    int32_t locked_cycle; /* [tick] of the carrier, or 0 if it is not locked to the period */
#endif
    int32_t carrier_direction; /* +1 if the legs rise in that half period, -1 if they fall */
#if PWMX_LEVELS > 2U
    int32_t target_levels[3]; /* at the end of that half period; the first is -1 until chosen */
    int32_t bands[3];         /* the lower of the two levels between which each leg switches */
    bool needs_band_edge[3];  /* the leg is on its target level, and has yet to leave it */
#endif
    uint32_t smoothed_m;       /* [E6] m after the low-pass filter */
    uint32_t filtered_m;       /* [E6] smoothed_m without its ripple; patterns use this m */
    uint32_t selection_m;      /* [E6] filtered_m with hysteresis; this selects the row */
    uint32_t cached_row;       /* selection_m was last found between this row and the next */
    uint32_t m_noise;          /* [E6] the mean distance of m from smoothed_m */
    uint32_t phase_noise;      /* [turn Q24] the mean distance of the phase from expected_phase */
    uint32_t rate_limit_state; /* one of PWMX_RATE_LIMIT_..._ */
    uint32_t allowed_gears;    /* how many the speed allows; GEAR_COUNT + 1 at carrier speeds */
    uint32_t wait_angle;       /* [turn Q24] how long the pending transition has waited */
#if PWMX_FOLLOWS_CURRENT_
    pwmx_current_lag_t_ lag;
#else
#if PWMX_MACHINE_
    uint32_t load_indices[2]; /* which of a gear's tables runs forward, and which in reverse */
#endif
#endif
#if PWMX_LOSS_LIMIT_
    pwmx_loss_meter_t_ loss;
#endif
    pwmx_m_ripple_t_ m_ripple;
    pwmx_ripple_following_t_ following;
    pwmx_switching_limit_t_ full_limit; /* the config's limit */
    uint32_t limit_hertz;               /* the last limit that was set, or 0 */
    uint32_t clock_hz;
    int32_t dead_time;      /* [tick] to compensate */
    int32_t max_dead_time;  /* [tick] the dead time's part of min_pulse */
    int32_t current[2];     /* [level*tick] alpha and beta, times the inductance */
    int32_t late_fraction;  /* [Q19] of the recent edges that were surely late */
    uint32_t current_angle; /* [turn Q32] how far the command has turned since `current` was set */
    bool has_current;
#if PWMX_LEVELS > 2U
    pwmx_neutral_point_t_ neutral;
#endif
    pwmx_transition_search_t_ search;
    uint32_t active; /* the index of the running trajectory; the other is the one to change to */
    pwmx_flux_trajectory_t_ trajectories[2];
} pwmx_modulator_t;

/* Rules for the modulator's functions:
 * - Call pwmx_modulator_init first.
 * - Do not let two calls with the same `state` interrupt each other, because they take no lock.
 *   Call the other functions from the interrupt that calls pwmx_modulator_step, or disable that
 *   interrupt during the call.
 * - Play every planned period completely and in order. Otherwise a pulse can be too short.
 * - A function with a status returns PWMX_OK on success. It returns PWMX_ERROR_ARGUMENT if `state`
 *   is NULL or its init failed. If a function rejects a setting, the old setting stays.
 * - `alpha` and `beta` are the axes of the amplitude-invariant Clarke transform. This alpha is not
 *   the load parameter of pwmx_find_table.
 *
 * pwmx_modulator_init sets up `state` for a timer that counts at `clock_hz`, and a control period
 * of `period_ticks`. Make sure that all legs are on PWMX_REST_LEVEL when the first period starts.
 * Returns PWMX_ERROR_TIMER if the clock or the period does not suit the drive. After that error,
 * each step sets PWMX_FLAG_STOPPED and plans no edge. */
PWMX_API_ pwmx_status_t pwmx_modulator_init(
    pwmx_modulator_t *state, uint32_t clock_hz, uint32_t period_ticks);

/* Limits each leg to `max_edges` edges in a control period, for a timer with few compare values.
 * Returns PWMX_ERROR_ARGUMENT for 0, and PWMX_ERROR_TIMER if the switching limit needs more
 * edges. */
PWMX_API_ pwmx_status_t pwmx_modulator_limit_edges(pwmx_modulator_t *state, uint16_t max_edges);

/* Plans no edge from `before` ticks before the start of each control period to `after` ticks after
 * the start, so that an ADC can sample. Both ends are included. Add the dead time to `before`. Two
 * zeros turn this off. Returns PWMX_ERROR_ARGUMENT if the sum is more than half of the period. */
PWMX_API_ pwmx_status_t pwmx_modulator_keep_clear(
    pwmx_modulator_t *state, uint32_t before, uint32_t after);

/* Returns the PWMX_LEG_ bits of the legs whose low-side shunts carry current at the start of the
 * period in `out`. The result is valid throughout the window of pwmx_modulator_keep_clear. */
PWMX_API_ uint16_t pwmx_readable_shunts(const pwmx_output_t *out);

/* Returns the config's dead_time in ticks, rounded up. Make the timer or the gate driver insert at
 * least this dead time, to prevent shoot-through. */
PWMX_API_ uint32_t pwmx_dead_time_ticks(uint32_t clock_hz);

/* Leaves room for the dead time [tick] that the timer really inserts. If it is longer than the
 * config's dead_time, the shortest pulse grows by the difference until the next init. Returns
 * PWMX_ERROR_TIMER if that pulse does not fit the switching limit or the limit on the high time. */
PWMX_API_ pwmx_status_t pwmx_modulator_reserve_dead_time(pwmx_modulator_t *state, uint32_t ticks);

/* Plans one control period, and fills `out`. Call it once in each control period, with the command
 * for the next period. Any values of the command are safe. The units do not depend on --type:
 * - `phase` is the angle of the commanded voltage at the period's start, where 2^32 is 360 degrees.
 *   Phase a gets m * V0 / sqrt(3) * cos(phase), and phase b lags it. The same voltage has a phase
 *   that is 120 degrees higher in the functions for a fixed pattern.
 * - `advance` is the change of `phase` in one control period, and is negative in reverse. It
 *   selects the gear, so compute it from the speed, and not from two noisy phases.
 * - `m` is in the line convention, in millionths. The linear range ends at 1,000,000, and six-step
 *   is 1,102,658. */
PWMX_API_ void pwmx_modulator_step(
    pwmx_modulator_t *state, uint32_t phase, int32_t advance, uint32_t m, pwmx_output_t *out);

#if PWMX_MACHINE_
/* Sets the angle [turn Q32] from the machine's d axis to its voltage. In both directions of
 * rotation, pass `phase` minus the rotor's electrical angle. The next steps use the nearest
 * table. */
PWMX_API_ void pwmx_modulator_set_voltage_angle(pwmx_modulator_t *state, uint32_t angle);
#endif

/* Sets the dead time [tick] to compensate; 0 turns compensation off. Once the current is set too,
 * each edge that the dead time would delay is commanded earlier. This inserts no dead time. Returns
 * PWMX_ERROR_ARGUMENT if `ticks` exceeds both pwmx_dead_time_ticks and the reserved time. */
PWMX_API_ pwmx_status_t pwmx_modulator_set_dead_time(pwmx_modulator_t *state, uint32_t ticks);

/* Sets the fundamental current, without its ripple, at the start of the period that is planned
 * next. It is positive out of the leg. The unit is that of `ripple`: pass amperes * L * clock_hz /
 * V0, where L is the inductance of one phase. Until the next call, the modulator rotates the
 * current by `advance`. */
#if PWMX_FOLLOWS_CURRENT_
/* The angle between the current and the voltage also selects the table. */
#endif
PWMX_API_ void pwmx_modulator_set_current(pwmx_modulator_t *state, int32_t alpha, int32_t beta);

/* Sets the current like pwmx_modulator_set_current, but in milliamperes. Get `scale` from
 * pwmx_current_scale. */
PWMX_API_ void pwmx_modulator_set_current_ma(
    pwmx_modulator_t *state, int32_t alpha, int32_t beta, uint32_t scale);

/* Returns the factor [Q16] from milliamperes to the unit of `ripple`, or UINT32_MAX if it
 * overflows. Pass the inductance of one phase, and the DC-link voltage. */
PWMX_API_ uint32_t pwmx_current_scale(
    uint32_t clock_hz, uint32_t nanohenries, uint32_t bus_millivolts);

#if PWMX_LEVELS > 2U
/* Sets the measured offset of the neutral point, where 1,000,000 is V0. The offset is half of the
 * lower capacitor's voltage minus half of the upper capacitor's voltage. It needs no filter. Once
 * the current is set too, the next steps balance the neutral point. Trip on the capacitors'
 * voltages yourself, because PWMX_FLAG_UNBALANCED is not a protection. */
PWMX_API_ void pwmx_modulator_set_neutral_point(pwmx_modulator_t *state, int32_t offset);
#endif

/* Sets the limit on each device's switching frequency, also while the drive runs. Returns
 * PWMX_ERROR_ARGUMENT if `hertz` is 0 or above the config's limit, and PWMX_ERROR_TIMER if it is
 * too low for this clock. */
PWMX_API_ pwmx_status_t pwmx_modulator_set_switching_limit(pwmx_modulator_t *state, uint32_t hertz);

/* Limits the time [tick] for which a leg stays on its highest level, so that a bootstrap supply can
 * charge. 0 turns this off. Returns PWMX_ERROR_ARGUMENT if `ticks` is less than two control periods
 * plus the shortest pulse. */
PWMX_API_ pwmx_status_t pwmx_modulator_limit_high_time(pwmx_modulator_t *state, uint32_t ticks);

/* Makes the next steps take the legs to PWMX_REST_LEVEL, and then set PWMX_FLAG_STOPPED. That state
 * short-circuits the machine. Turn the gates off at the flag, unless you want the short circuit. Do
 * not use this function as a fault trip, because it turns no gate off. */
PWMX_API_ void pwmx_modulator_stop(pwmx_modulator_t *state);

/* Restarts after a stop. The next step starts with no ripple, in the gear for its speed. */
PWMX_API_ void pwmx_modulator_start(pwmx_modulator_t *state);

/* Adds a flux error [V0*tick] that you measured to `ripple`. The next edges cancel the error. */
PWMX_API_ void pwmx_modulator_correct(pwmx_modulator_t *state, int32_t alpha, int32_t beta);
