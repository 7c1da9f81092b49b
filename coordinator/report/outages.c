/* The schedules on which agents and links are down, each once, with what it applies to. */
#include "coordinator/report/network.h"

enum { SCHEDULES = 64, NAMED = 3 };

typedef struct {
    dds_outage_t outage;
    bool of_links;
    int32_t count, latest, named[NAMED]; /* agents or links */
} schedule_t;

typedef struct {
    schedule_t items[SCHEDULES];
    int count;
    bool overflowed;
} schedules_t;

static schedule_t *find_or_add(schedules_t *schedules, const dds_outage_t *outage, bool of_links)
{
    for (schedule_t *item = schedules->items; item < schedules->items + schedules->count; item++)
        if (item->of_links == of_links && memcmp(&item->outage, outage, sizeof *outage) == 0)
            return item;
    if (schedules->count == SCHEDULES) {
        schedules->overflowed = true;
        return NULL;
    }
    schedules->items[schedules->count] =
        (schedule_t){.outage = *outage, .of_links = of_links, .latest = -1};
    return &schedules->items[schedules->count++];
}

static void note(schedules_t *schedules, const dds_outages_t *outages, bool of_links, int32_t who)
{
    for (size_t i = 0; i < outages->count; i++) {
        schedule_t *schedule = find_or_add(schedules, &outages->items[i], of_links);
        if (!schedule || schedule->latest == who)
            continue;
        if (schedule->count < NAMED)
            schedule->named[schedule->count] = who;
        schedule->latest = who;
        schedule->count++;
    }
}

/* [from, to], with null for no end. */
static json_object *span_item(dds_span_t span)
{
    json_object *item = json_object_new_array();
    json_object_array_add(item, json_object_new_int64(span.from));
    json_object_array_add(item, span.to == DDS_FOREVER ? NULL : json_object_new_int64(span.to));
    return item;
}

/* Each of `named` is [agent] or [from, to]. */
static json_object *schedule_item(const dds_wiring_t *wiring, const schedule_t *schedule)
{
    json_object *item = json_object_new_object(), *named = json_object_new_array();
    for (int32_t i = 0; i < schedule->count && i < NAMED; i++) {
        json_object *names = json_object_new_array();
        int32_t agent = schedule->named[i];
        if (schedule->of_links) {
            const dds_link_t *link = &wiring->links[schedule->named[i]];
            json_object_array_add(names, json_object_new_string(wiring->names[link->from]));
            agent = link->to;
        }
        json_object_array_add(names, json_object_new_string(wiring->names[agent]));
        json_object_array_add(named, names);
    }
    dds_json_put(item, "span", span_item(schedule->outage.span));
    dds_json_put(item, "every", json_object_new_int64(schedule->outage.every));
    dds_json_put(item, "during", span_item(schedule->outage.during));
    dds_json_put(item, "count", json_object_new_int(schedule->count));
    dds_json_put(item, "named", named);
    return item;
}

void dds_report_write_outages(dds_json_stream_t *json, const dds_wiring_t *wiring)
{
    schedules_t schedules = {0};
    for (int32_t agent = 0; wiring->down && agent < wiring->agents; agent++)
        note(&schedules, &wiring->down[agent], false, agent);
    for (int32_t link = 0; link < wiring->link_count; link++)
        for (const dds_fault_list_t *list = wiring->links[link].faults; list; list = list->earlier)
            note(&schedules, &list->rule->down, true, link);

    dds_json_field(json, "all_outages", json_object_new_boolean(!schedules.overflowed));
    dds_json_begin_list(json, "outages");
    for (int i = 0; i < schedules.count; i++)
        dds_json_item(json, schedule_item(wiring, &schedules.items[i]));
    dds_json_end_list(json);
}
