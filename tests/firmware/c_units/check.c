/* The checks and the random numbers of the unit tests. Each test program includes this file. */
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>

#define COUNT(array) (sizeof(array) / sizeof((array)[0]))
#define CHECK(condition) CHECK_EQUAL((condition) ? 1 : 0, 1)
#define CHECK_EQUAL(actual, expected) \
    check_equal((long long)(actual), (long long)(expected), #actual, __FILE__, __LINE__)

static inline void check_equal(
    long long actual, long long expected, const char *text, const char *file, int line)
{
    if (actual != expected) {
        fprintf(stderr, "%s:%d: %s is %lld, expected %lld\n", file, line, text, actual, expected);
        exit(EXIT_FAILURE);
    }
}

/* Marsaglia's xorshift, with a fixed seed so that a failure repeats. */
static inline uint32_t random_u32(void)
{
    static uint32_t state = 2463534242U;
    state ^= state << 13;
    state ^= state >> 17;
    state ^= state << 5;
    return state;
}

/* Both ends are included. */
static inline int32_t random_between(int32_t low, int32_t high)
{
    return low + (int32_t)(random_u32() % (uint32_t)(high - low + 1));
}
