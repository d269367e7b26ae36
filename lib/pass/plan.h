/* Divides a rank's memory for the pass. */
#ifndef SKERRY_PASS_PLAN_H
#define SKERRY_PASS_PLAN_H

#include "lib/base/numbers.h"

typedef struct {
    size_t reading_bytes; /* for pages, while edges are added */
    size_t pages;         /* later on: the open lists' and the cached ones */
    size_t lists;         /* that may be open */
    size_t list_sample_pairs;
    size_t area_bytes; /* for a bucket, or the logs of a step, or a sort's reader */
    size_t bucket_nodes, round_records;
    size_t most_steps; /* whose logs it can keep track of */
} PassPlan;

/* The shares of `room_bytes`, of which `made_pages` have gone to pages already. */
PassPlan pass_plan(uint64_t room_bytes, size_t page_bytes, uint64_t made_pages);

#endif
