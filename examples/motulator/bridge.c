/* The modulator in plain functions and arrays, for closed_loop.py to call. */
#include "pmsm.h"

static pmsm_modulator_t state;
static uint32_t current_scale;

int init(uint32_t clock_hz, uint32_t period_ticks, uint32_t dead_ticks, uint32_t nanohenries,
    uint32_t bus_millivolts)
{
    current_scale = pmsm_current_scale(clock_hz, nanohenries, bus_millivolts);
    return pmsm_modulator_init(&state, clock_hz, period_ticks) == PMSM_OK
        && pmsm_modulator_set_dead_time(&state, dead_ticks) == PMSM_OK;
}

int set_switching_limit(uint32_t hertz)
{
    return pmsm_modulator_set_switching_limit(&state, hertz) == PMSM_OK;
}

void set_current_ma(int32_t alpha, int32_t beta)
{
    pmsm_modulator_set_current_ma(&state, alpha, beta, current_scale);
}

/* `head` gets the ripple and the gear, and `edges` a tick, a leg and a level for each edge.
 * Gives the number of edges. */
int step(uint32_t phase, int32_t advance, uint32_t m, int64_t head[3], int64_t edges[][3])
{
    pmsm_output_t out;
    int count = 0;
    pmsm_modulator_step(&state, phase, advance, m, &out);
    head[0] = out.ripple[0];
    head[1] = out.ripple[1];
    head[2] = out.pulse_number;
    for (int leg = 0; leg < 3; leg++) {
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
