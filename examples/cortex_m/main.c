/* Runs the modulator from the timer interrupt of a Cortex-M4, through a run-up to six-step. QEMU
 * has no PWM timer, so each edge is printed where a real board would load a compare register. */
#include "drive.h"

#include "board.h"

#define CLOCK_HZ 168000000U
#define PERIOD_TICKS 16800U /* 10 kHz */
#define PERIODS 5000U
#define ADVANCE_STEP 8589 /* a fiftieth of a hertz: 2^32 / 10 kHz / 50 */

static drive_modulator_t modulator;
static uint32_t phase;
static volatile uint32_t period;

static void load_compare_values(uint32_t leg, const drive_leg_output_t *edges)
{
    for (uint32_t i = 0U; i < edges->count; i++) {
        print_number(leg, ' ');
        print_number(period * PERIOD_TICKS + edges->ticks[i], ' ');
        print_number(edges->levels[i], '\n');
    }
}

/* Plans the next control period while the timer plays the present period. */
void timer_interrupt(void)
{
    if (period < PERIODS) {
        /* A current or V/f controller would compute advance and m. */
        const int32_t advance = (int32_t)period * ADVANCE_STEP;
        const uint32_t m = 20000U + period * 220U;
        drive_output_t out;

        drive_modulator_step(&modulator, phase, advance, m, &out);
        phase += (uint32_t)advance;
        for (uint32_t leg = 0U; leg < 3U; leg++) {
            load_compare_values(leg, &out.legs[leg]);
        }
        period++;
    }
}

int main(void)
{
    /* The limit of 2 edges is for a timer with two compare values for each leg. */
    if (drive_modulator_init(&modulator, CLOCK_HZ, PERIOD_TICKS) != DRIVE_OK
        || drive_modulator_limit_edges(&modulator, 2U) != DRIVE_OK) {
        return 1; /* the gates stay off */
    }
    SYSTICK_RELOAD = PERIOD_TICKS - 1U;
    SYSTICK_CONTROL = SYSTICK_RUN | SYSTICK_INTERRUPT;
    while (period < PERIODS) {
    }
    return 0;
}
