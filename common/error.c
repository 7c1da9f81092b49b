#include "common/error.h"

#include <stdarg.h>
#include <stdio.h>
#include <string.h>

/* A message that does not fit ends in "...", and never in the middle of a UTF-8 character. */
static void format_message(char *message, const char *format, va_list arguments)
{
    if (vsnprintf(message, DDS_MESSAGE_BYTES, format, arguments) < DDS_MESSAGE_BYTES)
        return;
    size_t end = DDS_MESSAGE_BYTES - sizeof "...";
    while (end > 0 && ((unsigned char)message[end] & 0xC0) == 0x80)
        end--;
    memcpy(message + end, "...", sizeof "...");
}

void dds_error_set(dds_error_t *error, dds_status_t status, const char *format, ...)
{
    char message[DDS_MESSAGE_BYTES]; /* an argument may be the error's own message */
    va_list arguments;
    va_start(arguments, format);
    format_message(message, format, arguments);
    va_end(arguments);
    memcpy(error->message, message, strlen(message) + 1);
    error->status = status;
}

dds_status_t dds_error_prefix(dds_error_t *error, const char *format, ...)
{
    char prefix[DDS_MESSAGE_BYTES];
    va_list arguments;
    va_start(arguments, format);
    format_message(prefix, format, arguments);
    va_end(arguments);
    return dds_fail(error, error->status, "%s%s", prefix, error->message);
}

void dds_warn(dds_warnings_t *warnings, const char *format, ...)
{
    if (!warnings || warnings->count++ >= DDS_KEPT_WARNINGS)
        return;
    va_list arguments;
    va_start(arguments, format);
    format_message(warnings->messages[warnings->count - 1], format, arguments);
    va_end(arguments);
}
