/* Numbers as people and programs write them. */
#include <float.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>

#include "common/arena.h"
#include "coordinator/files/text.h"

enum { EXACT_DIGITS = 19, EXPONENT_CAP = 1000000000 };

/* The number is its digits, with the mark taken out, times ten to the `exponent`. */
typedef struct {
    const char *begin, *end; /* the digits and the mark */
    uint64_t digits;         /* valid while `significant` is at most EXACT_DIGITS */
    size_t significant;
    int64_t exponent;
} decimal_t;

static bool is_digit(char character)
{
    return character >= '0' && character <= '9';
}

/* The length of the space that [at, end) begins with, or 0. */
static size_t space_length(const char *at, const char *end)
{
    /* No-break, figure, thin, zero-width, narrow no-break, ideographic; a stray byte-order mark. */
    static const char *const wide[] = {"\u00A0", "\u2007", "\u2009", "\u200B",
                                       "\u202F", "\u3000", "\uFEFF"};
    if ((unsigned char)*at < 0x80)
        return *at == ' ' || (*at >= '\t' && *at <= '\r');
    for (size_t i = 0; i < sizeof wide / sizeof *wide; i++) {
        const size_t length = strlen(wide[i]);
        if ((size_t)(end - at) >= length && memcmp(at, wide[i], length) == 0)
            return length;
    }
    return 0;
}

void dds_trim(const char **text, size_t *length)
{
    const char *begin = *text, *end = begin + *length;
    for (size_t step; begin < end && (step = space_length(begin, end)) > 0;)
        begin += step;
    while (begin < end) {
        const char *last = end - 1;
        while (last > begin && ((unsigned char)*last & 0xC0) == 0x80)
            last--;
        if (space_length(last, end) != (size_t)(end - last))
            break;
        end = last;
    }
    *text = begin;
    *length = (size_t)(end - begin);
}

/* Word processors put U+2212, or a hyphen or dash from U+2010 to U+2013, for the minus. */
static const char *scan_sign(const char *at, const char *end, bool *negative)
{
    const bool typographic =
        end - at >= 3 && at[0] == '\xE2' &&
        ((at[1] == '\x88' && at[2] == '\x92') || (at[1] == '\x80' && (at[2] & 0xFC) == 0x90));
    *negative = typographic || (at < end && *at == '-');
    return at + (typographic ? 3 : *negative || (at < end && *at == '+'));
}

static const char *scan_digits(const char *at, const char *end, decimal_t *number)
{
    uint64_t digits = number->digits;
    while (number->significant == 0 && at < end && *at == '0')
        at++;
    const char *first = at;
    for (; at < end && is_digit(*at); at++)
        digits = 10 * digits + (uint64_t)(*at - '0');
    number->digits = digits;
    number->significant += (size_t)(at - first);
    return at;
}

static const char *scan_exponent(const char *at, const char *end, decimal_t *number)
{
    if (at == end || ((*at | 0x20) != 'e' && (*at | 0x20) != 'd'))
        return at;
    bool negative;
    const char *digit = scan_sign(at + 1, end, &negative);
    if (digit == end || !is_digit(*digit))
        return at;
    int64_t exponent = 0;
    for (; digit < end && is_digit(*digit); digit++)
        if (exponent < EXPONENT_CAP)
            exponent = 10 * exponent + (*digit - '0');
    number->exponent += negative ? -exponent : exponent;
    return digit;
}

/* With 64 bits of precision the digits and the power of ten are both exact, so their product is
 * rounded once. Rounding that to a double is right too, unless it lies midway between two. */
static bool convert_quickly(const decimal_t *number, double *value)
{
    static const long double powers[] = {1e0L,  1e1L,  1e2L,  1e3L,  1e4L,  1e5L,  1e6L,
                                         1e7L,  1e8L,  1e9L,  1e10L, 1e11L, 1e12L, 1e13L,
                                         1e14L, 1e15L, 1e16L, 1e17L, 1e18L, 1e19L, 1e20L,
                                         1e21L, 1e22L, 1e23L, 1e24L, 1e25L, 1e26L, 1e27L};
    const int64_t magnitude = llabs(number->exponent);
    if ((LDBL_MANT_DIG != 64 && LDBL_MANT_DIG != 113) || number->significant > EXACT_DIGITS ||
        magnitude >= (int64_t)(sizeof powers / sizeof *powers))
        return false;
    const long double digits = (long double)number->digits;
    const long double wide =
        number->exponent < 0 ? digits / powers[magnitude] : digits * powers[magnitude];
    *value = (double)wide;
    const long double mirror = wide + (wide - *value);
    return mirror == wide || (double)mirror != mirror;
}

/* The text for strtod has no decimal mark, so no locale can matter. */
static double convert_exactly(const decimal_t *number)
{
    char small[96];
    const size_t bytes = (size_t)(number->end - number->begin) + 24;
    char *text = bytes <= sizeof small ? small : dds_alloc(bytes, 1), *out = text;
    for (const char *at = number->begin; at < number->end; at++)
        if (is_digit(*at))
            *out++ = *at;
    (void)snprintf(out, 24, "e%lld", (long long)number->exponent);
    const double value = strtod(text, NULL);
    if (text != small)
        dds_free(text);
    return value;
}

static size_t scan_word(const char *at, const char *end, double *value)
{
    static const struct {
        const char *word;
        double value;
    } words[] = {{"infinity", INFINITY}, {"inf", INFINITY}, {"nan", NAN}};
    for (size_t i = 0; i < sizeof words / sizeof *words; i++) {
        const size_t length = strlen(words[i].word);
        if ((size_t)(end - at) >= length && strncasecmp(at, words[i].word, length) == 0) {
            *value = words[i].value;
            return length;
        }
    }
    return 0;
}

size_t dds_scan_number(const char *text, size_t length, char decimal, double *value)
{
    const char *end = text + length;
    bool negative;
    decimal_t number = {.begin = scan_sign(text, end, &negative)};
    const char *at = scan_digits(number.begin, end, &number);
    const bool marked = at < end && *at == decimal;
    if (marked) {
        const char *fraction = at + 1;
        at = scan_digits(fraction, end, &number);
        number.exponent = fraction - at;
    }
    number.end = at;

    double magnitude;
    if (at - number.begin > marked) {
        at = scan_exponent(at, end, &number);
        if (!convert_quickly(&number, &magnitude))
            magnitude = convert_exactly(&number);
    } else if ((at = number.begin + scan_word(number.begin, end, &magnitude)) == number.begin) {
        return 0;
    }
    *value = negative ? -magnitude : magnitude;
    return (size_t)(at - text);
}

bool dds_parse_number(const char *text, size_t length, char decimal, double *value)
{
    dds_trim(&text, &length);
    return length > 0 && dds_scan_number(text, length, decimal, value) == length;
}
