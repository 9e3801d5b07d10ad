/* The modulator in plain arrays, for closed_loop.py to call. */
#include "pmsm.h"

static pmsm_modulator_t state;

int init(uint32_t clock_hz, uint32_t period_ticks)
{
    return pmsm_modulator_init(&state, clock_hz, period_ticks) == PMSM_OK;
}

/* `head` gets the ripple, the gear and the three levels, and `edges` a tick, a leg and a level for
 * each edge. Gives the number of edges. */
int step(uint32_t phase, int32_t advance, uint32_t m, int64_t head[6], int64_t edges[][3])
{
    pmsm_output_t out;
    int count = 0;
    pmsm_modulator_step(&state, phase, advance, m, &out);
    head[0] = out.ripple[0];
    head[1] = out.ripple[1];
    head[2] = out.pulse_number;
    for (int leg = 0; leg < 3; leg++) {
        head[3 + leg] = out.legs[leg].level;
        for (int i = 0; i < out.legs[leg].count; i++, count++) {
            edges[count][0] = out.legs[leg].ticks[i];
            edges[count][1] = leg;
            edges[count][2] = out.legs[leg].levels[i];
        }
    }
    return count;
}

int max_edges(void)
{
    return 3 * PMSM_MAX_LEG_EDGES;
}
