/* Forecasts a job's route, scratch and time from a profile of its graph.
 *
 * It follows the job's stages, and counts the records that each has on disk at its fullest. Chunks
 * are reused and never given back, so scratch stays at its peak until the job ends. What a sample
 * cannot show is how the graph hangs together. The model takes it for long paths, which contract
 * slowest. Nothing here communicates.
 */
#ifndef SKERRY_FORECAST_FORECAST_H
#define SKERRY_FORECAST_FORECAST_H

#include "lib/forecast/profile.h"

typedef struct {
    skerry_algorithm algorithm;
    skerry_compression compression;
    int ranks, nodes;
    uint64_t buffer_bytes;
    double checkpoint_seconds;
    bool writes_labels, writes_text; /* text wants the rows sorted across the ranks */
} JobShape;

/* Totals are over all ranks. */
typedef struct {
    bool one_pass;
    bool in_array;      /* the vertices fit the algorithm's array, as they are */
    bool route_is_open; /* the sample allows for the other route too */
    double edges, vertices, least_vertices, most_vertices;
    double least_components;
    double key_bytes;                       /* of a vertex, on average */
    double scratch_bytes, checkpoint_bytes; /* at the peak; the first includes the second */
    double seconds;
} Forecast;

/* The buffer that skerry_create would give each rank under this cap; 0 if none fits. */
uint64_t forecast_buffer(uint64_t memory_bytes, uint64_t outside_bytes, int ranks, int nodes);

/* It changes the profile's compression sample. */
skerry_status forecast_job(const Profile *profile, JobShape shape, Budget *budget,
                           Forecast *forecast);

#endif
