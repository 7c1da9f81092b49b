/* Shortest decimals by Giulietti's Schubfach method ("The Schubfach way to render doubles", 2020).
 * The C library needs up to three slow attempts for the same result, and follows the locale. */
#include "common/number.h"

#include <math.h>
#include <pthread.h>
#include <stdbool.h>
#include <string.h>

__extension__ typedef unsigned __int128 wide_t;

enum { LEAST_POWER = -292, GREATEST_POWER = 324, LIMBS = 20 };

/* The leading 128 bits of each power of ten, rounded up. */
static wide_t powers[GREATEST_POWER - LEAST_POWER + 1];
static pthread_once_t powers_once = PTHREAD_ONCE_INIT;

/* `limbs` is a big integer of three limbs or more, the least significant first. */
static wide_t leading_bits(const uint64_t *limbs, bool exact)
{
    int top = LIMBS - 1;
    while (limbs[top] == 0)
        top--;
    const int shift = __builtin_clzll(limbs[top]);
    const wide_t rest = (wide_t)limbs[top - 2] << shift;
    const wide_t bits = ((wide_t)limbs[top] << 64 | limbs[top - 1]) << shift | rest >> 64;
    exact = exact && (uint64_t)rest == 0;
    for (int i = 0; i < top - 2; i++)
        exact = exact && limbs[i] == 0;
    return bits + !exact;
}

static void compute_powers(void)
{
    uint64_t rising[LIMBS] = {[2] = 1};
    for (int power = 0; power <= GREATEST_POWER; power++) {
        powers[power - LEAST_POWER] = leading_bits(rising, true);
        wide_t carry = 0;
        for (int i = 0; i < LIMBS; i++) {
            carry = (carry >> 64) + (wide_t)rising[i] * 10;
            rising[i] = (uint64_t)carry;
        }
    }
    uint64_t falling[LIMBS] = {[LIMBS - 1] = (uint64_t)1 << 63};
    for (int power = -1; power >= LEAST_POWER; power--) {
        wide_t remainder = 0;
        for (int i = LIMBS - 1; i >= 0; i--) {
            remainder = remainder << 64 | falling[i];
            falling[i] = (uint64_t)(remainder / 10);
            remainder %= 10;
        }
        powers[power - LEAST_POWER] = leading_bits(falling, false);
    }
}

/* power * factor / 2^128, made odd where it is not whole. */
static uint64_t scale(wide_t power, uint64_t factor)
{
    const wide_t low = (wide_t)(uint64_t)power * factor;
    const wide_t high = (power >> 64) * factor + (low >> 64);
    return (uint64_t)(high >> 64) | ((uint64_t)high > 1);
}

/* Returns the digits d, and sets the exponent e, of the shortest d 10^e that rounds to `value`. */
static uint64_t shortest_decimal(double value, int *exponent)
{
    uint64_t bits;
    memcpy(&bits, &value, sizeof bits);
    const uint64_t fraction = bits & (((uint64_t)1 << 52) - 1);
    const int biased = (int)(bits >> 52);
    const uint64_t significand = biased ? fraction | (uint64_t)1 << 52 : fraction;
    const int binary = (biased ? biased : 1) - 1075;
    const bool lopsided = fraction == 0 && biased > 1;

    /* The value and the ends of its rounding interval, in quarters of 10^decimal. The constants
     * are log10(2), log10(4/3) and log2(10) in fixed point. */
    const int decimal = (binary * 1262611 - (lopsided ? 524031 : 0)) >> 22;
    const int shift = binary + ((-decimal * 1741647) >> 19) + 1;
    const wide_t power = powers[-decimal - LEAST_POWER];
    const uint64_t open = significand & 1;
    const uint64_t lowest = scale(power, (4 * significand - 2 + lopsided) << shift) + open;
    const uint64_t middle = scale(power, 4 * significand << shift);
    const uint64_t highest = scale(power, (4 * significand + 2) << shift) - open;

    /* At most one multiple of ten lies inside; failing that, the nearer whole number does. */
    const uint64_t below = middle / 4;
    const uint64_t tens = below / 10;
    const bool next_ten_fits = 40 * tens + 40 <= highest;
    *exponent = decimal + 1;
    if (tens > 0 && (lowest <= 40 * tens) != next_ten_fits)
        return tens + next_ten_fits;
    *exponent = decimal;
    const bool next_fits = 4 * below + 4 <= highest;
    if ((lowest <= 4 * below) != next_fits)
        return below + next_fits;
    return below + (middle + (below & 1) > 4 * below + 2);
}

/* Writes digits backwards from `end`, and returns where they begin. */
static char *write_digits(char *end, uint64_t value)
{
    static const char pairs[] = "00010203040506070809101112131415161718192021222324"
                                "25262728293031323334353637383940414243444546474849"
                                "50515253545556575859606162636465666768697071727374"
                                "75767778798081828384858687888990919293949596979899";
    for (; value >= 100; value /= 100)
        memcpy(end -= 2, pairs + 2 * (value % 100), 2);
    *--end = pairs[2 * value + 1];
    if (value >= 10)
        *--end = pairs[2 * value];
    return end;
}

static char *append(char *out, const char *text, ptrdiff_t length)
{
    return (char *)memcpy(out, text, (size_t)length) + length;
}

static char *write_magnitude(char *out, double value)
{
    pthread_once(&powers_once, compute_powers);
    int exponent;
    char buffer[DDS_NUMBER_BYTES];
    char *end = buffer + sizeof buffer;
    const char *digits = write_digits(end, shortest_decimal(value, &exponent));
    const int whole = (int)(end - digits) + exponent; /* digits before the point */
    while (end[-1] == '0')
        end--;
    const int count = (int)(end - digits);

    if (whole > 0 && whole < count)
        return append(append(append(out, digits, whole), ".", 1), digits + whole, count - whole);
    if (whole > 0 && whole <= 16)
        return append(append(out, digits, count), "000000000000000", whole - count);
    if (whole <= 0 && whole > -4)
        return append(append(out, "0.000", 2 - whole), digits, count);

    *out++ = digits[0];
    if (count > 1)
        out = append(append(out, ".", 1), digits + 1, count - 1);
    const int magnitude = whole > 0 ? whole - 1 : 1 - whole;
    out = append(out, whole > 0 ? "e+0" : "e-0", 3) + (magnitude >= 100 ? 2 : 1);
    write_digits(out, (uint64_t)magnitude);
    return out;
}

size_t dds_format_double(char *text, double value)
{
    char *out = text;
    if (signbit(value) && !isnan(value))
        *out++ = '-';
    if (!isfinite(value))
        out = append(out, isnan(value) ? "nan" : "inf", 3);
    else if (value == 0)
        *out++ = '0';
    else
        out = write_magnitude(out, fabs(value));
    *out = '\0';
    return (size_t)(out - text);
}

size_t dds_format_integer(char *text, int64_t value)
{
    char buffer[DDS_NUMBER_BYTES];
    char *end = buffer + sizeof buffer;
    char *digits = write_digits(end, value < 0 ? 0 - (uint64_t)value : (uint64_t)value);
    if (value < 0)
        *--digits = '-';
    *append(text, digits, end - digits) = '\0';
    return (size_t)(end - digits);
}
