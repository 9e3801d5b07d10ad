/* Runs the player from one event to the next. */
#include "../common/divide.h"
#include "sequence.h"

/* A stop waits for the event that is under way, so events must not be rare. */
#define PWMX_MIN_EVENTS_PER_SECOND_ 1000U

PWMX_LOCAL_ void pwmx_reset_player_(pwmx_player_t *player)
{
    uint16_t k;
    uint16_t i;
    for (k = 0U; k < PWMX_PHASES; k++) {
        pwmx_player_leg_t_ *leg = &player->legs[k];
        leg->due = PWMX_NEVER_DUE_;
        leg->hold = player->min_pulse; /* the gates may have been on until now */
        leg->first_half_bridge = (uint16_t)(k * PWMX_LEG_HALF_BRIDGES_);
        leg->command = 0U;
        leg->level = PWMX_GATES_OFF_;
        leg->wanted = PWMX_GATES_OFF_;
        leg->is_in_dead_time = false;
        for (i = 0U; i < PWMX_GATE_WORDS; i++) {
            leg->gates[i] = 0U;
            player->gates[i] = 0U;
        }
#if PWMX_CELLS_ > 0U
        leg->must_rotate = false;
        for (i = 0U; i < PWMX_CELLS_; i++) {
            leg->cell_of_step[i] = (uint_least8_t)i;
        }
#endif
    }
    player->commands[0].edge_count = 0U;
    player->commands[0].flags = 0U;
    player->latest = 0U;
    player->half_turn = 0U;
    player->elapsed = 0U;
    player->is_enabled = false;
    player->is_running = false;
}

PWMX_API_ pwmx_status_t pwmx_player_init(
    pwmx_player_t *player, const pwmx_table_t *table, uint32_t clock_hz, uint32_t min_ticks)
{
    pwmx_status_t status = PWMX_ERROR_ARGUMENT;
    if (player != NULL) {
        const uint32_t timer_limit = (uint32_t)(PWMX_TIMER_MAX) / 2U;
        const uint32_t longest = clock_hz / PWMX_MIN_EVENTS_PER_SECOND_;
        player->table = NULL;
        player->clock_hz = clock_hz;
        player->max_ticks = (longest < timer_limit) ? longest : timer_limit;
        player->min_ticks = min_ticks;
        player->dead_time = 0U;
        player->min_pulse = 0U;
        if ((min_ticks == 0U) || (min_ticks > (player->max_ticks / 2U))) {
            status = PWMX_ERROR_TIMER;
            player->max_ticks = timer_limit;
            player->min_ticks = 0U;
        } else if (table != NULL) {
            status = PWMX_OK;
            player->table = table;
            player->dead_time = pwmx_ns_to_ticks_(table->dead_time_ns, clock_hz);
            player->min_pulse =
                pwmx_ns_to_ticks_(table->min_pulse_ns - table->dead_time_ns, clock_hz);
        } else {
            /* The argument is in error. */
        }
        pwmx_reset_player_(player);
    }
    return status;
}

PWMX_API_ void pwmx_player_start(pwmx_player_t *player)
{
    if (player != NULL) {
        player->is_enabled = true;
    }
}

PWMX_API_ void pwmx_player_stop(pwmx_player_t *player)
{
    if (player != NULL) {
        player->is_enabled = false;
    }
}

PWMX_LOCAL_ bool pwmx_has_stopped_(const pwmx_player_t *player)
{
    bool has_stopped = !player->is_running;
    uint16_t k;
    for (k = 0U; k < PWMX_PHASES; k++) {
        has_stopped = has_stopped && (player->legs[k].level == PWMX_GATES_OFF_);
    }
    return has_stopped;
}

/* A stop is always finished before the next start. */
PWMX_INLINE_ void pwmx_start_or_stop_(pwmx_player_t *player, uint_least8_t latest)
{
    const bool is_enabled = player->is_enabled;
    if ((player->commands[latest].edge_count == 0U) || !is_enabled) {
        uint16_t k;
        player->is_running = false;
        for (k = 0U; k < PWMX_PHASES; k++) {
            player->legs[k].wanted = PWMX_GATES_OFF_;
        }
    } else if (pwmx_has_stopped_(player)) {
        pwmx_begin_running_(player, latest);
    } else {
        /* It keeps running, or stopping. */
    }
}

PWMX_INLINE_ uint32_t pwmx_shorter_(uint32_t a, uint32_t b)
{
    return (a < b) ? a : b;
}

/* Returns the time [tick] until a leg may change its gates. */
PWMX_LOCAL_ uint32_t pwmx_leg_wait_(const pwmx_player_t *player, const pwmx_player_leg_t_ *leg)
{
    uint32_t wait = leg->hold;
    if ((player->elapsed + wait) < player->min_ticks) {
        wait = player->min_ticks - player->elapsed;
    }
    return wait;
}

/* Goes to the next instant at which anything happens. */
PWMX_INLINE_ void pwmx_advance_time_(pwmx_player_t *player)
{
    uint32_t wait = player->max_ticks - player->elapsed;
    uint32_t due = player->half_turn;
    uint16_t k;
    for (k = 0U; k < PWMX_PHASES; k++) {
        const pwmx_player_leg_t_ *leg = &player->legs[k];
        due = pwmx_shorter_(due, leg->due);
        if (pwmx_leg_has_work_(leg)) {
            wait = pwmx_shorter_(wait, pwmx_leg_wait_(player, leg));
        }
    }
    if (player->is_running) {
        wait = pwmx_shorter_(wait, due - player->now);
        player->now += wait;
    }
    player->elapsed += wait;
    for (k = 0U; k < PWMX_PHASES; k++) {
        player->legs[k].hold -= pwmx_shorter_(player->legs[k].hold, wait);
    }
}

/* Does what is due now. Returns whether a gate has changed. */
PWMX_INLINE_ bool pwmx_play_instant_(pwmx_player_t *player, uint_least8_t latest, uint16_t *flags)
{
    bool has_changed = false;
    uint16_t k;
    if (player->is_running && (player->now == player->half_turn)) {
        pwmx_begin_half_turn_(player, latest);
    }
    for (k = 0U; k < PWMX_PHASES; k++) {
        pwmx_player_leg_t_ *leg = &player->legs[k];
        bool has_edge = false;
        while (player->is_running && (leg->due <= player->now)) {
            pwmx_pass_edge_(player, leg, latest);
            has_edge = true;
        }
        if (pwmx_leg_has_work_(leg)) {
            const uint32_t wait = pwmx_leg_wait_(player, leg);
            if (has_edge && (leg->is_in_dead_time || (wait > PWMX_TICK_TOLERANCE_))
                && (leg->level != leg->wanted)) {
                *flags |= PWMX_FLAG_DELAYED;
            }
            if (wait == 0U) {
                has_changed = pwmx_move_leg_(player, leg) || has_changed;
            }
        }
    }
    return has_changed;
}

PWMX_API_ void pwmx_player_next(pwmx_player_t *player, pwmx_gate_event_t *event)
{
    if ((player != NULL) && (event != NULL)) {
        const uint_least8_t latest = player->latest;
        uint16_t flags = player->commands[latest].flags;
        bool has_changed;
        uint16_t word;
        pwmx_start_or_stop_(player, latest);
        do {
            pwmx_advance_time_(player);
            has_changed = pwmx_play_instant_(player, latest, &flags);
        } while (!has_changed && (player->elapsed < player->max_ticks));
        /* An event without a change comes early, so that min_ticks delays no edge after it. */
        event->ticks = has_changed ? player->elapsed : (player->elapsed - player->min_ticks);
        player->elapsed -= event->ticks;
        for (word = 0U; word < PWMX_GATE_WORDS; word++) {
            event->gates[word] = player->gates[word];
        }
        event->flags = pwmx_has_stopped_(player) ? (uint16_t)(flags | PWMX_FLAG_STOPPED) : flags;
    }
}
