#include <stdio.h>

#include "pump.h"

int main(void)
{
    const pump_table_t *table = pump_find_table(15U, NULL, 0U, 90U * PUMP_ALPHA_ONE);
    pump_pattern_t pattern;
    pump_schedule_t schedule;

    if (pump_lookup(table, 780000U, &pattern) != PUMP_OK /* m = 0.78 */
        || pump_schedule(&pattern, 170000000U, 60000U, &schedule) != PUMP_OK /* 60 Hz */) {
        return 1;
    }
    printf("%u events in %lu ticks\n", schedule.count, (unsigned long)schedule.period);
    return 0;
}
