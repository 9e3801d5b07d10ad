/* Follows the edges of the commands, and so gives each leg the level that it should have.
 *
 * A quarter-wave pattern has its transition points at the peaks of the leg's voltage. The flux of
 * every such pattern is zero there, so a change leaves no DC in a transformer or an inductor. Other
 * patterns change at the start of a turn, so that both halves of a turn are alike. */
#pragma once
#include "gates.h"

#define PWMX_NEVER_DUE_ 4294967295U   /* = 2^32 - 1 */
#define PWMX_LEG_B_DELAY_ 2863311531U /* = round(2^32 * 2 / 3) */
#define PWMX_LEG_C_DELAY_ 1431655765U /* = round(2^32 / 3) */

/* Whether a leg takes the latest command at its next transition point. */
PWMX_INLINE_ bool pwmx_may_change_(const pwmx_player_leg_t_ *leg)
{
#if PWMX_SYMMETRIC_
    (void)leg;
    return true;
#else
    return leg->is_inverted;
#endif
}

/* An edge after leg a's next transition point is not due yet, since the frequency may change there.
 */
PWMX_LOCAL_ void pwmx_update_due_(const pwmx_player_t *player, pwmx_player_leg_t_ *leg)
{
    const volatile pwmx_command_t_ *command = &player->commands[leg->command];
    uint32_t angle = leg->delay;
    bool wraps = true;
    if (leg->edge < command->edge_count) {
        angle += command->edges[leg->edge];
        wraps = angle < leg->delay;
    }
    leg->due = PWMX_NEVER_DUE_;
    if (leg->has_wrapped || !wraps) {
        leg->due = (uint32_t)(((uint64_t)angle * player->half_turn) >> 32U);
    }
}

/* Passes the edge or the transition point that is due. */
PWMX_LOCAL_ void pwmx_pass_edge_(
    const pwmx_player_t *player, pwmx_player_leg_t_ *leg, uint_least8_t latest)
{
    uint_least8_t level;
    if (leg->edge < player->commands[leg->command].edge_count) {
        leg->edge++;
    } else {
        if (pwmx_may_change_(leg)) {
            leg->command = latest;
        }
#if PWMX_CELLS_ > 0U
        leg->must_rotate = leg->must_rotate || leg->is_inverted;
#endif
        leg->is_inverted = !leg->is_inverted;
        leg->has_wrapped = false;
        leg->edge = 0U;
    }
    level = player->commands[leg->command].levels[leg->edge];
    leg->wanted = leg->is_inverted ? (uint_least8_t)(PWMX_TOP_LEVEL_ - level) : level;
    pwmx_update_due_(player, leg);
}

PWMX_LOCAL_ void pwmx_begin_half_turn_(pwmx_player_t *player, uint_least8_t latest)
{
    uint16_t k;
    if (pwmx_may_change_(&player->legs[0])) {
        player->half_turn = player->commands[latest].half_turn;
    }
    player->now = 0U;
    for (k = 0U; k < PWMX_PHASES; k++) {
        player->legs[k].has_wrapped = true;
        pwmx_update_due_(player, &player->legs[k]);
    }
}

/* Starts at a transition point of leg a. Each other leg waits for its own transition point. It
 * waits on the middle level, or with its gates off if there are two levels. */
PWMX_LOCAL_ void pwmx_begin_running_(pwmx_player_t *player, uint_least8_t latest)
{
    uint16_t k;
    for (k = 0U; k < PWMX_PHASES; k++) {
        pwmx_player_leg_t_ *leg = &player->legs[k];
        leg->command = latest;
        leg->edge = PWMX_MAX_EDGES;
        leg->delay = 0U;
        leg->is_inverted = true;
#if PWMX_LEVELS > 2U
        leg->wanted = PWMX_MIDDLE_LEVEL_;
#endif
    }
#if PWMX_PHASES > 1U
    player->legs[1].delay = PWMX_LEG_B_DELAY_;
    /* Leg c lags by more than half a turn, which is the same as an inversion and a shorter lag. */
    player->legs[2].delay = PWMX_LEG_C_DELAY_;
    player->legs[2].is_inverted = false;
#endif
    player->is_running = true;
    pwmx_begin_half_turn_(player, latest);
}
