#include "lib/forecast/profile.h"

#include <math.h>
#include <time.h>

#include "lib/base/checksum.h"
#include "lib/sort/keys/entry.h"

enum {
    /* The compression sample takes one stretch in so many, to spread over the windows. */
    COMPRESSION_SAMPLE_ONE_IN = 8
};

/* Waiting for a disk to seek says nothing about reading a file in order. */
static double processor_seconds(void)
{
    return (double)clock() / CLOCKS_PER_SEC;
}

skerry_status profiler_open(Profiler *profiler, Budget *budget, GraphRules rules,
                            ProfilerSizes sizes)
{
    *profiler = (Profiler){
        .profile.rules = rules, .least_id = UINT64_MAX, .budget = budget, .sizes = sizes};
    TRY_ALLOC(budget, profiler->profile.sample.edges, sizes.compression_sample_edges);
    TRY(visits_open(&profiler->visits, budget, sizes.slots, sizes.visit_mentions));
    profiler->window_began_at = processor_seconds();
    return SKERRY_OK;
}

static void sample_edge(Profiler *profiler, Pair edge)
{
    profiler->least_id = min_u64(profiler->least_id, min_u64(edge.key, edge.value));
    profiler->greatest_id = max_u64(profiler->greatest_id, max_u64(edge.key, edge.value));
    CompressionSample *sample = &profiler->profile.sample;
    size_t room = profiler->sizes.compression_sample_edges;
    if (sample->edge_count < room &&
        profiler->visits.mentions / room % COMPRESSION_SAMPLE_ONE_IN == 0)
        sample->edges[sample->edge_count++] = edge;
}

skerry_status profiler_add_edges(void *state, const Pair *edges, size_t count)
{
    Profiler *profiler = state;
    for (size_t i = 0; i < count; i++) {
        sample_edge(profiler, edges[i]);
        visits_mention(&profiler->visits, edges[i].key);
        visits_mention(&profiler->visits, edges[i].value);
    }
    profiler->window.edges += (double)count;
    profiler->window.mentions += 2 * (double)count;
    profiler->window.key_bytes += (double)(count * sizeof(Pair));
    return SKERRY_OK;
}

static skerry_status add_vertices(void *state, const Pair *vertices, size_t count)
{
    Profiler *profiler = state;
    for (size_t i = 0; i < count; i++)
        visits_mention(&profiler->visits, vertices[i].key);
    profiler->window.isolated += (double)count;
    profiler->window.mentions += (double)count;
    profiler->window.key_bytes += (double)(count * sizeof(uint64_t));
    return SKERRY_OK;
}

static skerry_status add_key(void *state, const void *key, size_t length, Step step, bool counted)
{
    (void)counted;
    Profiler *profiler = state;
    Amounts *window = &profiler->window;
    uint64_t id = vertices_need_dictionary(profiler->profile.rules.vertices)
                      ? checksum(key, length, 0)
                      : key_get_word(key);
    if (step == STEP_NEXT) {
        sample_edge(profiler, (Pair){profiler->previous, id});
        window->edges++;
        window->isolated -= profiler->previous_is_isolated;
    }
    profiler->previous = id;
    profiler->previous_is_isolated = step != STEP_NEXT;
    window->isolated += profiler->previous_is_isolated;
    window->mentions++;
    window->key_bytes += (double)length;
    visits_mention(&profiler->visits, id);
    return SKERRY_OK;
}

static skerry_status ignore_mark(void *state, Mark mark)
{
    (void)state;
    (void)mark;
    return SKERRY_OK;
}

GraphSink profiler_sink(Profiler *profiler)
{
    return (GraphSink){profiler_add_edges, add_vertices, add_key, ignore_mark, .state = profiler};
}

static Amounts amounts_plus(Amounts sum, Amounts part, double weight)
{
    return (Amounts){sum.edges + weight * part.edges, sum.isolated + weight * part.isolated,
                     sum.mentions + weight * part.mentions, sum.key_bytes + weight * part.key_bytes,
                     sum.seconds + weight * part.seconds};
}

void profiler_end_window(Profiler *profiler, double weight)
{
    double now = processor_seconds();
    profiler->window.seconds = now - profiler->window_began_at;
    profiler->profile.amounts = amounts_plus(profiler->profile.amounts, profiler->window, weight);
    profiler->window = (Amounts){0};
    profiler->window_began_at = now;
    profiler->previous_is_isolated = false;
}

void profiler_finish(Profiler *profiler, double weight)
{
    Profile *profile = &profiler->profile;
    profile->amounts = amounts_plus((Amounts){0}, profile->amounts, weight);
    if (profiler->least_id <= profiler->greatest_id)
        profile->id_span = (double)(profiler->greatest_id - profiler->least_id) + 1;
    double sampled = (double)profiler->visits.mentions / fmax(profile->amounts.mentions, 1);
    growth_fit(&profile->growth, &profiler->visits, fmin(sampled, 1));
    visits_free(&profiler->visits);
}

void profiler_free(Profiler *profiler)
{
    if (!profiler->budget)
        return;
    visits_free(&profiler->visits);
    budget_free(profiler->budget, profiler->profile.sample.edges);
    *profiler = (Profiler){0};
}
