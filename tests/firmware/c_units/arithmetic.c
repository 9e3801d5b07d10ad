/* Compares the runtime's arithmetic with 64-bit integers and with libm. */
#include <math.h>

#include "check.c"
#include "common/divide.h"
#include "common/numbers_integer.h"
#include "modulator/fixed_point.h"

#define TWO_TO_32 4294967296LL
#define RANDOM_CASES 20000

static const uint32_t extremes[] = {0U, 1U, 2U, 3U, 0xFFFFU, 0x10000U, 0x3FFFFFFFU, 0x40000000U,
    0x7FFFFFFFU, 0x80000000U, 0x80000001U, 0xC0000000U, 0xFFFE0000U, 0xFFFE0001U, 0xFFFFFFFEU,
    0xFFFFFFFFU};

static int64_t as_signed(uint32_t bits)
{
    return (bits < 0x80000000U) ? (int64_t)bits : (int64_t)bits - TWO_TO_32;
}

static void test_conversions_and_comparisons(uint32_t a, uint32_t b)
{
    const int64_t x = as_signed(a), y = as_signed(b), limit = b / 2U;
    CHECK_EQUAL(pwmx_to_signed_(a), x);
    CHECK_EQUAL(pwmx_to_unsigned_((int32_t)x), a);
    CHECK_EQUAL(PWMX_Q32_TO_Q30_(a), a / 4U);
    CHECK_EQUAL(PWMX_Q32_TO_Q24_(a), a / 256U);
    CHECK_EQUAL(PWMX_Q30_TO_Q32_(a), a * 4U);
    CHECK_EQUAL(pwmx_min_((int32_t)x, (int32_t)y), (x + y - llabs(x - y)) / 2);
    CHECK_EQUAL(pwmx_max_((int32_t)x, (int32_t)y), (x + y + llabs(x - y)) / 2);
    CHECK_EQUAL(pwmx_abs_diff_(a, b), llabs((int64_t)a - b));
    CHECK_EQUAL(pwmx_clamp_magnitude_((int32_t)x, (int32_t)limit),
        (llabs(x + limit) - llabs(x - limit)) / 2);
}

static void test_peak_to_peak(uint32_t a, uint32_t b)
{
    /* Halved, so that the result fits. */
    const int64_t x = as_signed(a) / 2, y = as_signed(b) / 2, z = as_signed(random_u32()) / 2;
    CHECK_EQUAL(pwmx_peak_to_peak_((int32_t)x, (int32_t)y, (int32_t)z),
        (llabs(x - y) + llabs(y - z) + llabs(z - x)) / 2);
}

static void test_products_round_down(uint32_t a, uint32_t b)
{
    const int64_t product = as_signed(a) * as_signed(b);
    const int64_t high = pwmx_mulhi_s32_((int32_t)as_signed(a), (int32_t)as_signed(b));
    CHECK(high * TWO_TO_32 <= product && product < (high + 1) * TWO_TO_32);
    CHECK_EQUAL(pwmx_mulhi_u32_(a, b), (uint64_t)a * b / (uint64_t)TWO_TO_32);
}

static void test_division(uint32_t quotient, uint32_t divisor)
{
    if (divisor != 0U) {
        const uint64_t exact = (uint64_t)quotient * divisor;
        CHECK_EQUAL(pwmx_divide_u64_(exact, divisor), quotient);
        CHECK_EQUAL(pwmx_divide_u64_(exact + random_u32() % divisor, divisor), quotient);
        CHECK_EQUAL(pwmx_divide_u64_(exact + (divisor - 1U), divisor), quotient);
    }
}

static void test_ticks_round_up(uint32_t ns, uint32_t clock_hz)
{
    const uint64_t second = 1000000000U, product = (uint64_t)ns * clock_hz;
    if (ns <= second) { /* An export refuses a longer min_pulse. */
        CHECK_EQUAL(pwmx_ns_to_ticks_(ns, clock_hz), product / second + (product % second != 0U));
    }
}

static void test_row_weight(uint32_t a, uint32_t b)
{
    const uint32_t to_lower = a >> 11, to_upper = (b >> 11) + 1U; /* An m has 21 bits. */
    CHECK_EQUAL(
        pwmx_upper_row_weight_(to_lower, to_upper), 65536ULL * to_lower / (to_lower + to_upper));
}

static void test_square_root(uint32_t square)
{
    CHECK_EQUAL(pwmx_isqrt_(square), floor(sqrt(square)));
}

static void test_sine(uint32_t angle)
{
    const double exact = sin(2 * acos(-1) * ldexp(angle, -32));
    CHECK(fabs(ldexp(pwmx_sine_(angle), -30) - exact) < 1e-6);
    /* Any asymmetry would add up to a DC flux. */
    CHECK_EQUAL(pwmx_sine_(0U - angle), -pwmx_sine_(angle));
    CHECK_EQUAL(pwmx_sine_(angle + 0x80000000U), -pwmx_sine_(angle));
}

static void test_coarse_sine(uint32_t angle)
{
    const double exact = sin(2 * acos(-1) * ldexp(angle, -32));
    CHECK(fabs(ldexp(pwmx_coarse_sine_(angle), -30) - exact) < 0.0011);
    /* Any asymmetry would add up to a drift of the neutral point. */
    CHECK_EQUAL(pwmx_coarse_sine_(0U - angle), -pwmx_coarse_sine_(angle));
    CHECK_EQUAL(pwmx_coarse_sine_(angle + 0x80000000U), -pwmx_coarse_sine_(angle));
}

static void test_rounded_products(uint32_t a, uint32_t b)
{
    const int64_t x = as_signed(a), y = as_signed(b), factor = y / (1 << 20); /* up to 1/2 in Q12 */
    CHECK(llabs(pwmx_mulhi_rounded_((int32_t)x, (int32_t)y) * TWO_TO_32 - x * y) <= TWO_TO_32 / 2);
    CHECK(llabs(pwmx_multiply_q12_((int32_t)x, (int32_t)factor) * 4096LL - x * factor) <= 2048);
}

static void test_ratio(uint32_t a, uint32_t b)
{
    const int32_t dividend = (int32_t)(as_signed(a) / 2), divisor = (int32_t)(b / 4U) + 1;
    const double exact = 4096.0 * dividend / divisor, ratio = pwmx_ratio_q12_(dividend, divisor);
    /* The dividend keeps 15 bits, and so the divisor keeps that many less those of the quotient. */
    CHECK(fabs(exact - ratio) <= 1 + fabs(exact) * (1 + fabs(exact) / 4096) / 32768);
    CHECK(fabs(ratio) <= fabs(exact) && ratio * exact >= 0);
}

static void test_choice_of_a_leg(void)
{
    static const uint32_t odd[8] = {3U, 0U, 1U, 2U, 2U, 1U, 0U, 3U};
    static const uint32_t earliest[8] = {0U, 1U, 0U, 2U, 0U, 1U, 0U, 0U};
    for (int32_t i = 0; i < 8; i++) {
        CHECK_EQUAL(pwmx_odd_leg_(i % 2, i / 2 % 2, i / 4), odd[i]);
        CHECK_EQUAL(pwmx_earliest_leg_(i % 2, i / 2 % 2, i / 4), earliest[i]);
    }
}

static void test_all(uint32_t a, uint32_t b)
{
    test_conversions_and_comparisons(a, b);
    test_peak_to_peak(a, b);
    test_products_round_down(a, b);
    test_division(a, b);
    test_ticks_round_up(a, b);
    test_row_weight(a, b);
    test_square_root(a);
    test_sine(a);
    test_coarse_sine(a);
    test_rounded_products(a, b);
    test_ratio(a, b);
}

int main(void)
{
    for (size_t i = 0; i < COUNT(extremes); i++) {
        for (size_t k = 0; k < COUNT(extremes); k++) {
            test_all(extremes[i], extremes[k]);
        }
    }
    for (int i = 0; i < RANDOM_CASES; i++) {
        const uint32_t a = random_u32(), b = random_u32();
        test_all(a, b);
        test_all(a >> (b % 32U), b >> (a % 32U));
    }
    for (uint32_t root = 1U; root < 65536U; root++) {
        test_square_root(root * root - 1U);
        test_square_root(root * root);
    }
    test_choice_of_a_leg();
    test_ticks_round_up(1000U, 170000000U); /* exactly 170 ticks */
    test_ticks_round_up(1000000000U, UINT32_MAX);
    return 0;
}
