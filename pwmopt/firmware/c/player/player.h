/* The API and the state of the player, which turns a table's patterns into gate signals. */
#pragma once
#include "../common/patterns.h"

#define PWMX_GATE_WORDS ((PWMX_GATE_COUNT + 15U) / 16U)

#define PWMX_FLAG_STOPPED 1U   /* all gates are off, and the player has stopped */
#define PWMX_FLAG_OFF_TABLE 2U /* the table has no pattern for m, so the nearest row plays */
#define PWMX_FLAG_DELAYED 4U   /* an edge waits for min_pulse, or for min_ticks */
#if PWMX_SHE_FALLBACK_
#define PWMX_FLAG_FALLBACK 8U /* m is on a fallback row, which does not eliminate its orders */
#endif

/* Gate g is bit g % 16 of gates[g / 16], and 1 is on. */
typedef struct {
    uint32_t ticks; /* since the event before this one */
    uint16_t gates[PWMX_GATE_WORDS];
    uint16_t flags;
} pwmx_gate_event_t;

/* Each leg may play another command, one more is the latest, and the last is being written. */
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
    uint_least8_t level;  /* what the gates give, or PWMX_LEVELS if they are off */
    uint_least8_t wanted; /* what the pattern asks for, in the same way */
    bool is_inverted;     /* this half turn is the mirror image of the command */
    bool has_wrapped;     /* leg a has passed a transition point since this leg did */
    bool is_in_dead_time;
    uint16_t gates[PWMX_GATE_WORDS]; /* those of this leg that are on after the dead time */
#if PWMX_CELLS_ > 0U
    bool must_rotate;
    uint_least8_t cell_of_step[PWMX_CELLS_]; /* from the middle level outwards */
    bool zero_is_high[PWMX_CELLS_];          /* the last zero state of each cell */
#endif
} pwmx_player_leg_t_;

/* All members are internal. Times are in [tick]. */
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

/* Prepares the player, with all gates off. Two events are at least min_ticks apart: give 1, or the
 * time that your interrupt needs. */
PWMX_API_ pwmx_status_t pwmx_player_init(
    pwmx_player_t *player, const pwmx_table_t *table, uint32_t clock_hz, uint32_t min_ticks);

/* Sets m, and the frequency in thousandths of a hertz. After an error, the last values stay.
 * pwmx_player_next may interrupt this function. */
PWMX_API_ pwmx_status_t pwmx_player_set(pwmx_player_t *player, pwmx_m_t m, uint32_t millihertz);

/* Lets the gates turn on. They stay off until pwmx_player_set has given an m. */
PWMX_API_ void pwmx_player_start(pwmx_player_t *player);

/* The next events take each leg to its middle level, and then turn all gates off. */
PWMX_API_ void pwmx_player_stop(pwmx_player_t *player);

/* Gives the next event: wait for its ticks, and then set its gates. An event comes at least every
 * millisecond, also if no gate changes. */
PWMX_API_ void pwmx_player_next(pwmx_player_t *player, pwmx_gate_event_t *event);
