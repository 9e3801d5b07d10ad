/* Prints checksums, through the first UART on AVR, so that a run there can be compared with one on
 * the host. */
#include <stdint.h>

#ifdef __AVR__
#include <avr/interrupt.h>
#include <avr/io.h>
#include <avr/sleep.h>

static void put(char letter)
{
    UCSR0B = 1U << TXEN0;
    loop_until_bit_is_set(UCSR0A, UDRE0);
    UDR0 = (uint8_t)letter;
}
#else
#include <stdio.h>
#define put putchar
#endif

static uint32_t sum;

static void add(uint32_t value)
{
    sum = (sum ^ value) * 16777619U;
}

static void show(unsigned status)
{
    put('=');
    put((char)('0' + status));
    for (int shift = 28; shift >= 0; shift -= 4) {
        put("0123456789abcdef"[(sum >> shift) & 15U]);
    }
    put('\n');
    sum = 0U;
}

static int finish(void)
{
#ifdef __AVR__
    cli();
    sleep_mode(); /* ends the simulation */
#endif
    return 0;
}
