/* Runs the player of p.h: play CLOCK MIN_TICKS.
 * Each line of stdin has the ticks to run, m in millionths, the millihertz, and 1 to start or 0 to
 * stop. Each line of stdout has the time of an event, its flags, and its gates. */
#include <stdio.h>
#include <stdlib.h>

#include "p.h"

int main(int count, char **arguments)
{
    p_player_t *player = (p_player_t *)malloc(sizeof *player); /* so it starts with rubbish */
    unsigned long long ticks, now = 0, end = 0;
    unsigned m, millihertz, enable;
    if (count != 3
        || p_player_init(
               player, p_tables, (uint32_t)atol(arguments[1]), (uint32_t)atol(arguments[2]))
            != P_OK) {
        return 2;
    }
    while (scanf("%llu %u %u %u", &ticks, &m, &millihertz, &enable) == 4) {
        (void)p_player_set(player, (p_m_t)(m * (P_M_ONE / 1e6)), millihertz);
        (enable ? p_player_start : p_player_stop)(player);
        for (end += ticks; now < end;) {
            p_gate_event_t event;
            unsigned long long gates = 0;
            p_player_next(player, &event);
            for (unsigned word = 0; word < P_GATE_WORDS; word++) {
                gates |= (unsigned long long)event.gates[word] << (16 * word);
            }
            printf("%llu %u %llu\n", now += event.ticks, event.flags, gates);
        }
    }
    free(player);
    return 0;
}
