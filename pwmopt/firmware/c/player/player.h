/* The API and the state of the player, which turns a table's patterns into gate signals. */
#pragma once
#include "../common/patterns.h"

#define PWMX_GATE_WORDS ((PWMX_GATE_COUNT + 15U) / 16U)

#define PWMX_FLAG_STOPPED 1U   /* all gates are off, and the player has stopped */
#define PWMX_FLAG_OFF_TABLE 2U /* m has no pattern: see pwmx_player_set */
#define PWMX_FLAG_DELAYED 4U   /* an edge waits for min_pulse, or for min_ticks */
#if PWMX_SHE_FALLBACK_
#define PWMX_FLAG_FALLBACK 8U /* m is on a fallback row, which does not eliminate its SHE set */
#endif

/* The state of all gates at one event. Gate g is bit g % 16 of gates[g / 16], and 1 is on. The top
 * of this header lists the gates. */
typedef struct {
    uint32_t ticks; /* since the previous event */
    uint16_t gates[PWMX_GATE_WORDS];
    uint16_t flags;
} pwmx_gate_event_t;

/* Each leg may be playing a different command. Two more commands are needed: the latest command,
 * and the command that is being written. */
#define PWMX_COMMAND_COUNT_ (PWMX_PHASES + 2U)

/* A pattern and its frequency. Its edges cover half a turn, from one transition point to the next.
 * A transition point is where a leg may change its pattern. */
typedef struct {
    uint32_t half_turn;  /* [tick] */
    uint16_t edge_count; /* 0 turns the gates off */
    uint16_t flags;
    uint32_t edges[PWMX_MAX_EDGES];            /* [half turn Q32], ascending */
    uint_least8_t levels[PWMX_MAX_EDGES + 1U]; /* before each edge, and after the last */
} pwmx_command_t_;

typedef struct {
    uint32_t due;   /* [tick] of the player's half turn: the next edge or transition point */
    uint32_t hold;  /* [tick] until the gates of this leg may change again */
    uint32_t delay; /* [half turn Q32] by which the transition points lag those of leg a */
    uint16_t edge;  /* the index of the next edge in the command */
    uint16_t first_half_bridge;
    volatile uint_least8_t command;
    uint_least8_t level;  /* the present level, or PWMX_LEVELS if the gates are off */
    uint_least8_t wanted; /* the level that the pattern asks for, or PWMX_LEVELS for off */
    bool is_inverted;     /* this half turn is the mirror image of the command */
    bool has_wrapped;     /* leg a has passed a transition point since this leg did */
    bool is_in_dead_time;
    uint16_t gates[PWMX_GATE_WORDS]; /* the leg's gates that are on after the dead time */
#if PWMX_CELLS_ > 0U
    bool must_rotate;
    uint_least8_t cell_of_step[PWMX_CELLS_]; /* from the middle level outwards */
    bool zero_is_high[PWMX_CELLS_];          /* the last zero state of each cell */
#endif
} pwmx_player_leg_t_;

/* The state of one player. Do not read or write its members: they are internal. Their times are in
 * [tick]. */
typedef struct {
    uint32_t now; /* since leg a's last transition point */
    uint32_t half_turn;
    uint32_t elapsed; /* since the last event */
    uint32_t min_ticks;
    uint32_t max_ticks;
    uint32_t dead_time;
    uint32_t min_pulse; /* without the dead time */
    uint32_t clock_hz;
    const pwmx_table_t *table; /* NULL after a failed init */
    uint16_t gates[PWMX_GATE_WORDS];
    volatile uint_least8_t latest; /* the index of the latest command */
    volatile bool is_enabled;
    bool is_running;
    pwmx_player_leg_t_ legs[PWMX_PHASES];
    volatile pwmx_command_t_ commands[PWMX_COMMAND_COUNT_];
} pwmx_player_t;

/* Rules for the player's functions:
 * - Call pwmx_player_init first. Disable the interrupt that calls pwmx_player_next until init
 *   returns.
 * - On one core, pwmx_player_next may interrupt pwmx_player_set, pwmx_player_start and
 *   pwmx_player_stop. These calls need no lock.
 * - Do not call pwmx_player_set from an interrupt that can interrupt pwmx_player_next or another
 *   pwmx_player_set. It could overwrite a pattern that is in use.
 *
 * pwmx_player_init sets up `player` for a timer that counts at `clock_hz`, with all gates off.
 * - `table` comes from pwmx_find_table. Pass pwmx_tables if this header has only one table.
 * - `min_ticks` is the shortest time between two events. Pass 1, or the time that your interrupt
 *   needs.
 * Returns PWMX_OK, or PWMX_ERROR_ARGUMENT for a null pointer. Returns PWMX_ERROR_TIMER if
 * `min_ticks` is 0, or is more than 0.5 ms or a quarter of PWMX_TIMER_MAX. */
PWMX_API_ pwmx_status_t pwmx_player_init(
    pwmx_player_t *player, const pwmx_table_t *table, uint32_t clock_hz, uint32_t min_ticks);

/* Sets m, and the fundamental frequency in `millihertz`. The top of the header gives m's unit.
 *
 * If the table has no pattern for m, the nearest solved row plays, with PWMX_FLAG_OFF_TABLE. The
 * gates turn off if m is nearer to 0 than to any solved row.
 *
 * Returns PWMX_OK, or one of these errors. After an error, the old values stay.
 * - PWMX_ERROR_TIMER: half a fundamental period is 2^32 ticks or more, or is too short for N
 *   pulses.
 * - PWMX_ERROR_RANGE: m is a float that is not finite.
 * - PWMX_ERROR_ARGUMENT: `player` is NULL, or its init failed. */
PWMX_API_ pwmx_status_t pwmx_player_set(pwmx_player_t *player, pwmx_m_t m, uint32_t millihertz);

/* Lets the gates turn on. They stay off until pwmx_player_set has set an m. If a stop is in
 * progress, the player finishes the stop first. */
PWMX_API_ void pwmx_player_start(pwmx_player_t *player);

/* Makes the next events turn all gates off, without a short pulse. With more than two levels, each
 * leg first goes to its middle level. Do not use this function as a fault trip, because it does not
 * act at once. */
PWMX_API_ void pwmx_player_stop(pwmx_player_t *player);

/* Fills `event` with the next event. Call it from the timer's interrupt. Wait for event->ticks
 * after the previous event, and then output event->gates. An event comes at least every
 * millisecond, even if no gate changes.
 *
 * Play every event, and never play an event early: that would shorten a dead time or a pulse. If an
 * event was late, count the next event's ticks from the time at which you really set the gates. */
PWMX_API_ void pwmx_player_next(pwmx_player_t *player, pwmx_gate_event_t *event);
