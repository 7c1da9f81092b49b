/* Shortest decimals by Giulietti's Schubfach method ("The Schubfach way to render doubles", 2020).
 * The C library needs up to three slow attempts for the same result, and follows the locale. */
#include "common/number.h"

#include <math.h>
#include <stdbool.h>
#include <string.h>

__extension__ typedef unsigned __int128 wide_t;

enum { LEAST_POWER = -292, POWER_STEP = 28 };

/* The leading 128 bits of 10^-292, 10^-264, ..., 10^324, rounded up. */
static const uint64_t coarse_powers[][2] = {
    {0xFF77B1FCBEBCDC4F, 0x25E8E89C13BB0F7B}, {0x80FA687F881C7F8E, 0x7CE66634BC9D0B9A},
    {0x823C12795DB6CE57, 0x76C53D08D6B70859}, {0x8380DEA93DA4BC60, 0x4247CB9E59F71E6E},
    {0x84C8D4DFD2C63F3B, 0x29ECD9F40041E074}, {0x8613FD0145877585, 0xBD06742CE95F5F37},
    {0x87625F056C7C4A8B, 0x11471CD764AD4973}, {0x88B402F7FD75539B, 0x11DBCB0218EBB415},
    {0x8A08F0F8BF0F156B, 0x1B8E9ECB641B5900}, {0x8B61313BBABCE2C6, 0x2323AC4B3B3DA016},
    {0x8CBCCC096F5088CB, 0xF93F87B7442E45D4}, {0x8E1BC9BF04000000, 0x0000000000000000},
    {0x8F7E32CE7BEA5C6F, 0xE4820023A2000000}, {0x90E40FBEEA1D3A4A, 0xBC8955E946FE31CE},
    {0x924D692CA61BE758, 0x593C2626705F9C57}, {0x93BA47C980E98CDF, 0xC66F336C36B10138},
    {0x952AB45CFA97A0B2, 0xDD945A747BF26184}, {0x969EB7C47859E743, 0x9F644AE5A4B1B326},
    {0x98165AF37B2153DE, 0xC3727A337A8B704B}, {0x9991A6F3D6BF1765, 0xACCA6DA1E0A8EF2A},
    {0x9B10A4E5E9913128, 0xCA7CF2B4191C8327}, {0x9C935E00D4B9D8D2, 0x6ED1BF9A569F33D4},
    {0x9E19DB92B4E31BA9, 0x6C07A2C26A8346D2}};

/* 5^0 to 5^27 */
static const uint64_t fives[POWER_STEP] = {
    0x0000000000000001, 0x0000000000000005, 0x0000000000000019, 0x000000000000007D,
    0x0000000000000271, 0x0000000000000C35, 0x0000000000003D09, 0x000000000001312D,
    0x000000000005F5E1, 0x00000000001DCD65, 0x00000000009502F9, 0x0000000002E90EDD,
    0x000000000E8D4A51, 0x0000000048C27395, 0x000000016BCC41E9, 0x000000071AFD498D,
    0x0000002386F26FC1, 0x000000B1A2BC2EC5, 0x000003782DACE9D9, 0x00001158E460913D,
    0x000056BC75E2D631, 0x0001B1AE4D6E2EF5, 0x000878678326EAC9, 0x002A5A058FC295ED,
    0x00D3C21BCECCEDA1, 0x0422CA8B0A00A425, 0x14ADF4B7320334B9, 0x6765C793FA10079D};

/* The leading 128 bits of 10^exponent. They are too large by less than three units, and the method
 * allows four. A power of five gives the same bits as that power of ten. */
static wide_t power_of_ten(int exponent)
{
    const unsigned index = (unsigned)(exponent - LEAST_POWER);
    const uint64_t *base = coarse_powers[index / POWER_STEP], five = fives[index % POWER_STEP];
    const uint64_t factor = five << __builtin_clzll(five);
    const wide_t low = (wide_t)base[1] * factor, high = (wide_t)base[0] * factor + (low >> 64);
    const unsigned spare = !(high >> 127); /* the product's top bit, or else the next, is set */
    return (high << spare | ((uint64_t)low >> 63 & spare)) + ((uint64_t)low << spare != 0);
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
    const wide_t power = power_of_ten(-decimal);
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
    /* Four digits at a time where it can, since each division waits for the one before. */
    for (; value >= 10000; value /= 10000) {
        const size_t four = value % 10000;
        memcpy(end -= 2, pairs + 2 * (four % 100), 2);
        memcpy(end -= 2, pairs + 2 * (four / 100), 2);
    }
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
    int exponent;
    char buffer[DDS_NUMBER_BYTES];
    char *end = buffer + sizeof buffer;
    const char *digits = write_digits(end, shortest_decimal(value, &exponent));
    const int whole = (int)(end - digits) + exponent; /* digits before the point */
    while (end[-1] == '0')
        end--;
    const int count = (int)(end - digits);

    /* As Python prints them: plain from 0.0001 up to 1e16, and otherwise with an exponent. */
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
