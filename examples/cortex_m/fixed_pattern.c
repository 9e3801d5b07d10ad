/* Drives three legs on pins 0 to 2 of an nRF51 (Cortex-M0) from timer interrupts, for two
 * fundamental periods. It then prints when each event reached the pins. It runs on QEMU's
 * micro:bit. It inserts no dead time, so use gate drivers that do. */
#include "quick.h"

#include "board.h"

#define PERIODS 2U
#define LEAD_TICKS 1000U

static quick_schedule_t schedule;
static uint32_t period_start = LEAD_TICKS;
static uint16_t next;

static uint32_t seen_ticks[PERIODS * QUICK_MAX_EVENTS];
static uint32_t seen_pins[PERIODS * QUICK_MAX_EVENTS];
static volatile uint32_t seen;

static uint32_t timer_now(void)
{
    TIMER_CAPTURE_1 = 1U;
    return TIMER_CC_1;
}

void timer_interrupt(void)
{
    /* Events of different legs can be closer than this handler's run time. The loop catches up. */
    do {
        TIMER_COMPARED_0 = 0U;
        if ((int32_t)(timer_now() - TIMER_CC_0) < 0) {
            return;
        }
        GPIO_OUT = schedule.states[next];
        seen_ticks[seen] = timer_now() - LEAD_TICKS;
        seen_pins[seen] = GPIO_OUT;
        seen++;
        if (++next == schedule.count) {
            next = 0U;
            period_start += schedule.period;
        }
        TIMER_CC_0 = period_start + schedule.ticks[next];
    } while (seen < PERIODS * schedule.count);
    TIMER_STOP = 1U;
}

int main(void)
{
    static const uint16_t eliminated[] = {5U, 7U};
    const quick_table_t *table = quick_find_table(21U, eliminated, 2U, 150U * QUICK_ALPHA_ONE);
    quick_pattern_t pattern;

    if (quick_lookup(table, 785000U, &pattern) != QUICK_OK /* m = 0.785 */
        || quick_schedule(&pattern, TIMER_HZ, 60000U, &schedule) != QUICK_OK /* 60 Hz */) {
        return 1; /* the legs stay off */
    }

    GPIO_OUT = schedule.states[schedule.count - 1U];
    GPIO_DIRSET = QUICK_LEG_A | QUICK_LEG_B | QUICK_LEG_C;
    TIMER_BITMODE = 3U; /* 32 bits */
    TIMER_PRESCALER = 0U;
    TIMER_CC_0 = period_start + schedule.ticks[0];
    TIMER_INTENSET = 1U << 16;
    NVIC_ISER = 1U << TIMER_IRQ;
    TIMER_START = 1U;
    while (seen < PERIODS * schedule.count) {
    }

    for (uint32_t i = 0U; i < seen; i++) {
        print_number(seen_ticks[i], ' ');
        print_number(seen_pins[i], '\n');
    }
    return 0;
}
