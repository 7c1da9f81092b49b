#include <setjmp.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <unistd.h>

#include "proto/address.h"

#include <cmocka.h>

static void addresses_are_read_as_people_write_them(void **state)
{
    (void)state;
    static const char *const cases[][2] = {
        {"lab-pc:5555", "tcp://lab-pc:5555"}, {"tcp://*:*", "tcp://0.0.0.0:0"},
        {"[::1]:65535", "tcp://[::1]:65535"}, {"a_b.example", "tcp://a_b.example:0"},
        {"ipc:///x/y z", "ipc:///x/y z"},
    };
    static const char *const refused[] = {"",    ":1",   "a:",  "a:-1", "a:65536", "a:1:2",
                                          "::1", "[::1", "a;b", "*a:1", "udp://a", "ipc://x"};
    dds_address_t address;
    for (size_t i = 0; i < sizeof cases / sizeof *cases; i++) {
        assert_true(dds_address_parse(cases[i][0], &address));
        assert_string_equal(dds_address_endpoint(&address).text, cases[i][1]);
    }
    for (size_t i = 0; i < sizeof refused / sizeof *refused; i++)
        assert_false(dds_address_parse(refused[i], &address));
}

static void only_loopback_counts_as_loopback(void **state)
{
    (void)state;
    static const struct {
        const char *text;
        bool loopback;
    } cases[] = {{"127.1", true}, {"[0::1]", true}, {"*", false},
                 {"0", false},    {"[::]", false},  {"192.0.2.127", false}};
    for (size_t i = 0; i < sizeof cases / sizeof *cases; i++) {
        dds_address_t address;
        assert_true(dds_address_parse(cases[i].text, &address) && dds_address_resolve(&address));
        assert_int_equal(dds_address_is_loopback(&address), cases[i].loopback);
    }
}

/* Whether a socket named coordinator, in a new folder of this pattern, is removed with it. */
static bool is_removed(const char *pattern)
{
    char folder[64];
    dds_address_t address = {.ipc = true};
    (void)snprintf(folder, sizeof folder, "/tmp/%s", pattern);
    assert_non_null(mkdtemp(folder));
    (void)snprintf(address.host, sizeof address.host, "%s/coordinator", folder);
    assert_int_equal(mknod(address.host, S_IFSOCK | 0600, 0), 0);
    dds_socket_folder_remove(&address);
    const bool socket_stayed = unlink(address.host) == 0;
    const bool folder_stayed = rmdir(folder) == 0;
    assert_int_equal(socket_stayed, folder_stayed);
    return !folder_stayed;
}

static void only_a_runs_own_folder_is_removed(void **state)
{
    (void)state;
    assert_true(is_removed("ddsync-XXXXXX"));
    assert_false(is_removed("others-XXXXXX"));
    assert_false(is_removed("ddsync-own-XXXXXX"));
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(addresses_are_read_as_people_write_them),
        cmocka_unit_test(only_loopback_counts_as_loopback),
        cmocka_unit_test(only_a_runs_own_folder_is_removed),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
