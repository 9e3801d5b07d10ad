/* Example values for the macros that an export generates from templates/settings.j2, so that the
 * other files compile on their own. That template describes each macro. */
#pragma once
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#ifndef PWMX_LEVELS
#define PWMX_LEVELS 2U
#endif
/* An export resolves each #if on these four: see firmware/runtime.py. */
#ifndef PWMX_LOSS_LIMIT_
#define PWMX_LOSS_LIMIT_ 0
#endif
#define PWMX_FOLLOWS_CURRENT_ PWMX_LOSS_LIMIT_
#define PWMX_CURRENT_AXIS_ 0
#define PWMX_SHE_FALLBACK_ 0
#define PWMX_PHASES 3U
#define PWMX_TABLE_COUNT 4U
#define PWMX_M_COUNT 100U
#define PWMX_MAX_EDGES 21U
#define PWMX_MAX_INSTANTS 42U
#define PWMX_MAX_EVENTS 126U
#define PWMX_MAX_LEG_EDGES 6U
#define PWMX_GATE_COUNT (6U * (PWMX_LEVELS - 1U))
#define PWMX_CELLS_ 0U
#define PWMX_ALPHA_ONE 1000U
#define PWMX_TIMER_MAX 4294967295U

typedef uint32_t pwmx_angle_t;
typedef uint32_t pwmx_m_t;
typedef uint32_t pwmx_alpha_t;

#define PWMX_SPLIT_ 1
#define PWMX_FLOAT_ 0
#define PWMX_SYMMETRIC_ 1
#define PWMX_MACHINE_ 1
#define PWMX_CARRIER_COMPETES_ 1
#define PWMX_ANGLE_BITS_ 32U
#define PWMX_HALF_TURN_COUNT_ 2147483648U
#define PWMX_MAX_COUNT_ 4294967295U
#define PWMX_DELAY_A_ 357913941U
#define PWMX_DELAY_B_ 1789569707U
#define PWMX_DELAY_C_ 3221225472U
#define PWMX_TICK_TOLERANCE_ 2U
#define PWMX_MIN_TICKS_PER_PULSE_ 32U
#define PWMX_SWITCHING_MILLIHERTZ_ 900000U
#define PWMX_CARRIER_MILLIHERTZ_ 34286U
#define PWMX_MAX_MILLIHERTZ_ 100000U
#define PWMX_GEAR_COUNT_ 2U
#define PWMX_LOAD_COUNT_ 2U
#define PWMX_UPSHIFT_FRACTION_ 63570U
#define PWMX_MEAN_EDGE_ENERGY_ 2700U
#define PWMX_MAX_EDGE_ENERGY_ 5300U
#define PWMX_TURN_ENERGY_ 5800U
#define PWMX_LOSS_ANGLE_COUNT_ 24U
#define PWMX_SALIENCY_ 2966
