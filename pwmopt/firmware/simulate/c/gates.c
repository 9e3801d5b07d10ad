/* The timer and the gate drivers: they play the planned edges, and insert the dead time. */

/* SVPWM can make three edges in a half period of its carrier, and plans one of those ahead. */
#define MAX_PLANNED_EDGES (4 * (DRIVE_MAX_LEG_EDGES + 2))

/* Ticks count from the start of the run. */
typedef struct {
    int64_t ticks[MAX_PLANNED_EDGES]; /* a ring of the edges that are planned */
    int levels[MAX_PLANNED_EDGES];
    uint64_t planned, played; /* counts of edges */
    int level, previous_level;
    int64_t dead_until;
} gate_t;

static gate_t gates[3];
static output_file_t edge_file;

static void start_gates(void)
{
    for (int leg = 0; leg < 3; leg++) {
        gates[leg].level = DRIVE_REST_LEVEL;
    }
    edge_file = create_output("edges");
}

static void plan_edge(int leg, int64_t tick, int level)
{
    gate_t *gate = &gates[leg];
    const int64_t period = (int64_t)stage.period;
    if (gate->planned - gate->played == MAX_PLANNED_EDGES) {
        exit(FAILED);
    }
    gate->ticks[gate->planned % MAX_PLANNED_EDGES] = tick;
    gate->levels[gate->planned++ % MAX_PLANNED_EDGES] = level;
    write_edge(edge_file, (uint32_t)leg, (uint32_t)(tick / period), (uint32_t)(tick % period),
        (uint32_t)level);
}

/* The two levels between which the diodes hold a leg. They differ only during a dead time. */
typedef struct {
    int low, high;
} level_range_t;

/* Plays the edges that are due at `now`, and lowers `*until` to the next change of this leg. */
static level_range_t play_gate(gate_t *gate, int64_t now, int64_t *until)
{
    level_range_t range;
    for (; gate->played < gate->planned; gate->played++) {
        const int64_t tick = gate->ticks[gate->played % MAX_PLANNED_EDGES];
        if (tick > now) {
            *until = tick < *until ? tick : *until;
            break;
        }
        gate->previous_level = gate->level;
        gate->level = gate->levels[gate->played % MAX_PLANNED_EDGES];
        gate->dead_until = tick + (int64_t)stage.dead_time;
    }
    range.low = range.high = gate->level;
    if (now < gate->dead_until) {
        *(gate->previous_level < gate->level ? &range.low : &range.high) = gate->previous_level;
        *until = gate->dead_until < *until ? gate->dead_until : *until;
    }
    return range;
}
