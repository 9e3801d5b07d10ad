/* Every change of a gate goes through this file. Whatever level is wanted, it enforces the dead
 * time, min_pulse and steps of one level. Half bridge h has gate 2h as its upper switch, and gate
 * 2h + 1 as its lower switch. */
#pragma once
#include "player.h"

#define PWMX_GATES_OFF_ PWMX_LEVELS /* in place of a level */
#define PWMX_MIDDLE_LEVEL_ (PWMX_TOP_LEVEL_ / 2U)
#define PWMX_LEG_HALF_BRIDGES_ (PWMX_GATE_COUNT / (2U * PWMX_PHASES))

#define PWMX_UPPER_SWITCH_ 1U
#define PWMX_LOWER_SWITCH_ 2U
#define PWMX_BOTH_SWITCHES_ 3U

/* Inverts `switches` of one of the leg's half bridges after the dead time. Until then they are
 * off. */
PWMX_LOCAL_ void pwmx_invert_switches_(
    pwmx_player_t *player, pwmx_player_leg_t_ *leg, uint16_t half_bridge, uint16_t switches)
{
    const uint16_t gate = (uint16_t)(2U * (leg->first_half_bridge + half_bridge));
    const uint16_t word = gate / 16U;
    const uint16_t mask = (uint16_t)(switches << (gate % 16U));
    leg->gates[word] ^= mask;
    player->gates[word] &= (uint16_t)~mask;
}

#if PWMX_CELLS_ > 0U
/* Hands each step to the next cell with the same voltage. All cells must be at zero. */
PWMX_LOCAL_ void pwmx_rotate_cells_(pwmx_player_leg_t_ *leg)
{
    static const uint_least8_t next_cells[PWMX_CELLS_] = PWMX_NEXT_CELLS_;
    uint16_t step;
    for (step = 0U; step < PWMX_CELLS_; step++) {
        leg->cell_of_step[step] = next_cells[leg->cell_of_step[step]];
    }
    leg->must_rotate = false;
}

/* Returns the half bridge that takes a cascade one level up or down. On its way from one zero state
 * to the other, a cell's half bridges both go high, or both go low. */
PWMX_LOCAL_ uint16_t pwmx_switching_half_bridge_(pwmx_player_leg_t_ *leg, bool rises)
{
    const uint16_t upper = (uint16_t)(leg->level + (rises ? 1U : 0U));
    const bool is_positive = upper > PWMX_MIDDLE_LEVEL_;
    const uint16_t step = (uint16_t)(is_positive ? (upper - (PWMX_MIDDLE_LEVEL_ + 1U))
                                                 : (PWMX_MIDDLE_LEVEL_ - upper));
    uint16_t cell;
    bool goes_high;
    if (leg->must_rotate && (leg->level == PWMX_MIDDLE_LEVEL_)) {
        pwmx_rotate_cells_(leg);
    }
    cell = leg->cell_of_step[step];
    goes_high = !leg->zero_is_high[cell];
    if (is_positive != rises) {
        leg->zero_is_high[cell] = goes_high;
    }
    return (uint16_t)((2U * cell) + ((rises == goes_high) ? 0U : 1U));
}
#endif

PWMX_LOCAL_ void pwmx_step_leg_(pwmx_player_t *player, pwmx_player_leg_t_ *leg, bool rises)
{
#if PWMX_CELLS_ > 0U
    const uint16_t half_bridge = pwmx_switching_half_bridge_(leg, rises);
#else
    /* The first half bridge makes the highest step. */
    const uint16_t half_bridge = (uint16_t)(PWMX_TOP_LEVEL_ - (leg->level + (rises ? 1U : 0U)));
#endif
    pwmx_invert_switches_(player, leg, half_bridge, PWMX_BOTH_SWITCHES_);
#if PWMX_GATE_COUNT == (4U * PWMX_TOP_LEVEL_) /* a bipolar H-bridge */
    pwmx_invert_switches_(player, leg, 1U, PWMX_BOTH_SWITCHES_);
#endif
    leg->level = (uint_least8_t)(rises ? (leg->level + 1U) : (leg->level - 1U));
}

/* A leg with a middle level starts there, so that the inner switches of an NPC leg come on first.
 */
PWMX_LOCAL_ void pwmx_turn_leg_on_(pwmx_player_t *player, pwmx_player_leg_t_ *leg)
{
    uint16_t half_bridge;
#if PWMX_LEVELS > 2U
    leg->level = PWMX_MIDDLE_LEVEL_;
#else
    leg->level = leg->wanted;
#endif
    for (half_bridge = 0U; half_bridge < PWMX_LEG_HALF_BRIDGES_; half_bridge++) {
        uint16_t switches = PWMX_LOWER_SWITCH_;
#if PWMX_CELLS_ > 0U
        leg->zero_is_high[half_bridge / 2U] = false;
#else
        if (((uint16_t)leg->level + half_bridge) == PWMX_TOP_LEVEL_) {
            switches = PWMX_UPPER_SWITCH_;
        }
#endif
        pwmx_invert_switches_(player, leg, half_bridge, switches);
    }
}

PWMX_LOCAL_ void pwmx_turn_leg_off_(pwmx_player_t *player, pwmx_player_leg_t_ *leg)
{
    uint16_t word;
    for (word = 0U; word < PWMX_GATE_WORDS; word++) {
        player->gates[word] &= (uint16_t)~leg->gates[word];
        leg->gates[word] = 0U;
    }
    leg->level = PWMX_GATES_OFF_;
}

PWMX_INLINE_ bool pwmx_leg_has_work_(const pwmx_player_leg_t_ *leg)
{
    return leg->is_in_dead_time || (leg->level != leg->wanted);
}

/* Makes the leg's next change. The leg must have work, and its `hold` must be over. Returns whether
 * a gate has changed. */
PWMX_LOCAL_ bool pwmx_move_leg_(pwmx_player_t *player, pwmx_player_leg_t_ *leg)
{
    bool has_changed = true;
    if (!leg->is_in_dead_time) {
        if (leg->level == PWMX_GATES_OFF_) {
            pwmx_turn_leg_on_(player, leg);
            has_changed = false;
        } else if (leg->wanted != PWMX_GATES_OFF_) {
            pwmx_step_leg_(player, leg, leg->wanted > leg->level);
#if PWMX_LEVELS > 2U
        } else if (leg->level != PWMX_MIDDLE_LEVEL_) {
            pwmx_step_leg_(player, leg, leg->level < PWMX_MIDDLE_LEVEL_);
#endif
        } else {
            pwmx_turn_leg_off_(player, leg);
        }
        leg->is_in_dead_time = leg->level != PWMX_GATES_OFF_;
        leg->hold = leg->is_in_dead_time ? player->dead_time : player->min_pulse;
    }
    if (leg->is_in_dead_time && (leg->hold == 0U)) {
        uint16_t word;
        for (word = 0U; word < PWMX_GATE_WORDS; word++) {
            player->gates[word] |= leg->gates[word];
        }
        leg->is_in_dead_time = false;
        leg->hold = player->min_pulse;
        has_changed = true;
    }
    return has_changed;
}
