/* Rewrites what libyaml would refuse or misread, and leaves every line where it was. */
#ifndef DDS_COORDINATOR_FILES_RESPELL_H
#define DDS_COORDINATOR_FILES_RESPELL_H

#include "coordinator/files/writer.h"

typedef struct dds_respelling dds_respelling_t;

/* May rewrite the value of a key. Returns where to go on: `value`, or the end of what it rewrote.
 */
typedef const char *dds_respell_value_t(dds_respelling_t *respelling, const char *key,
                                        size_t length, const char *value);

/* The new text is `out`, followed by the original from `copied` on. */
struct dds_respelling {
    dds_writer_t out;
    const char *copied;
    bool json; /* the text begins with a brace */
    dds_respell_value_t *on_value;
    const void *context;
};

/* Returns the new text, which the caller frees, or NULL where nothing changes. Any valid JSON
 * object becomes YAML, and the no-break spaces of a web page become plain ones where they indent or
 * follow punctuation. `on_value` may be NULL. `key` is the key whose value the text is, or NULL. */
char *dds_respell(const char *text, const char *key, dds_respell_value_t *on_value,
                  const void *context);

/* Copies the original up to `from`, and leaves out what lies between there and `to`. */
void dds_respell_skip(dds_respelling_t *respelling, const char *from, const char *to);

static inline bool dds_is_one_of(char character, const char *set)
{
    return character && strchr(set, character);
}

#endif
