/* Notation, data placement and linkage. */
#pragma once
#include "settings.h"

/* Names that end in _ are internal.
 *
 * A comment gives a quantity's unit and format in brackets. Qn means that the integer holds the
 * value times 2^n, and E6 that it holds the value times 10^6. So [turn Q32] is an angle in which
 * 2^32 is one turn. [Q16] and [E6] have no unit.
 *   turn    one fundamental period, or 360 degrees
 *   count   the resolution of a fixed pattern's angles: 2^-PWMX_ANGLE_BITS_ of a turn
 *   tick    one cycle of the timer's clock
 *   period  one control period of the modulator
 *   V0      the DC-link voltage
 *   level   the voltage between two adjacent levels of a leg: V0 / (PWMX_LEVELS - 1)
 * Flux is the integral of a voltage, over time in [level*tick] or over angle in [V0/2*turn].
 * N is the pulse number: how many edges a leg has in half a turn.
 * After a constant, "= ..." is the formula for its exact value, in which ^ is a power. */

/* The first bit to try, in a loop that finds a 16-bit result bit by bit. */
#define PWMX_BIT_15_ 32768U /* = 2^15 */

/* On AVR, define PWMX_PROGMEM as 1 to keep the rows in flash. Define it as 0 if you define
 * PWMX_SECTION as a section in RAM. */
#if defined(__AVR__) && defined(PWMX_SECTION) && !defined(PWMX_PROGMEM)
#error "AVR cannot read flash through a pointer: define PWMX_PROGMEM=1 in place of PWMX_SECTION (or 0 beside it, for a section in RAM)"
#endif
#ifndef PWMX_PROGMEM
#define PWMX_PROGMEM 0
#endif

/* To place the data, define this before the #include, as in __attribute__((section(".pwm"))). */
#ifndef PWMX_SECTION
#define PWMX_SECTION
#endif

#if defined(__AVR__) && PWMX_PROGMEM
#include <avr/pgmspace.h>
#define PWMX_INDEX_SECTION_ /* empty: find_table returns a plain pointer, which must be to RAM */
#define PWMX_ROW_SECTION_ PROGMEM
#define PWMX_READ_FLASH_(array, index) \
    (void)memcpy_PF(&item_, pgm_get_far_address(array) + ((index) * sizeof item_), sizeof item_)
#define PWMX_M_AT_(index) \
    (__extension__({ pwmx_m_t item_; PWMX_READ_FLASH_(pwmx_m_axis, (index)); item_; }))
#define PWMX_ROW_AT_(index) \
    (__extension__({ pwmx_row_t item_; PWMX_READ_FLASH_(pwmx_rows, (index)); item_; }))
#define PWMX_ANGLE_AT_(index) \
    (__extension__({ pwmx_angle_t item_; PWMX_READ_FLASH_(pwmx_angles, (index)); item_; }))
#define PWMX_LEVEL_AT_(index) \
    (__extension__({ uint_least8_t item_; PWMX_READ_FLASH_(pwmx_leg_levels, (index)); item_; }))
#define PWMX_BEST_GEAR_AT_(index) \
    (__extension__({ uint_least8_t item_; PWMX_READ_FLASH_(pwmx_best_gears, (index)); item_; }))
#define PWMX_CROSSOVER_AT_(index) \
    (__extension__({ uint_least8_t item_; PWMX_READ_FLASH_(pwmx_crossovers, (index)); item_; }))
#else
#define PWMX_INDEX_SECTION_ PWMX_SECTION
#define PWMX_ROW_SECTION_ PWMX_SECTION
#define PWMX_M_AT_(index) (pwmx_m_axis[(index)])
#define PWMX_ROW_AT_(index) (pwmx_rows[(index)])
#define PWMX_ANGLE_AT_(index) (pwmx_angles[(index)])
#define PWMX_LEVEL_AT_(index) (pwmx_leg_levels[(index)])
#define PWMX_BEST_GEAR_AT_(index) (pwmx_best_gears[(index)])
#define PWMX_CROSSOVER_AT_(index) (pwmx_crossovers[(index)])
#endif

/* A program need not use all of this file, so nothing unused may cause a warning. PWMX_INLINE_
 * marks the functions for which a call would cost more than inlining does. */
#if defined(__GNUC__)
#define PWMX_STATIC static __attribute__((unused))
#define PWMX_LOCAL_ PWMX_STATIC
#define PWMX_INLINE_ PWMX_STATIC inline __attribute__((always_inline))
#else
#define PWMX_STATIC static
#define PWMX_LOCAL_ static inline
#define PWMX_INLINE_ static inline
#endif
#if PWMX_SPLIT_
#define PWMX_API_
#else
#define PWMX_API_ PWMX_STATIC inline
#endif
