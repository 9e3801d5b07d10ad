/* Where the data lies, and how the runtime is linked. Names that end in _ are internal. */
#pragma once
#include "settings.h"

/* On AVR, define PWMX_PROGMEM as 1 to keep the rows in program memory, which the runtime then
 * reads. Define it as 0 if you set PWMX_SECTION, and that section is in data memory. */
#if defined(__AVR__) && defined(PWMX_SECTION) && !defined(PWMX_PROGMEM)
#error "AVR cannot read flash through a pointer: define PWMX_PROGMEM=1 in place of PWMX_SECTION (or 0 beside it, for a section in RAM)"
#endif
#ifndef PWMX_PROGMEM
#define PWMX_PROGMEM 0
#endif

/* Define this first to place the data, for example as __attribute__((section(".pwm"))). */
#ifndef PWMX_SECTION
#define PWMX_SECTION
#endif

#if defined(__AVR__) && PWMX_PROGMEM
#include <avr/pgmspace.h>
#define PWMX_INDEX_SECTION_ /* in RAM, since find_table returns a plain pointer */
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
#else
#define PWMX_INDEX_SECTION_ PWMX_SECTION
#define PWMX_ROW_SECTION_ PWMX_SECTION
#define PWMX_M_AT_(index) (pwmx_m_axis[(index)])
#define PWMX_ROW_AT_(index) (pwmx_rows[(index)])
#define PWMX_ANGLE_AT_(index) (pwmx_angles[(index)])
#define PWMX_LEVEL_AT_(index) (pwmx_leg_levels[(index)])
#define PWMX_BEST_GEAR_AT_(index) (pwmx_best_gears[(index)])
#endif

/* A program need not use all of this file. */
#if defined(__GNUC__)
#define PWMX_STATIC static __attribute__((unused))
#define PWMX_LOCAL_ PWMX_STATIC
#define PWMX_INLINE_ PWMX_STATIC inline __attribute__((always_inline)) /* a call would cost more */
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
