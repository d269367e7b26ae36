/* Numbers the vertices that are too long to be ids, and logs their partitions.
 *
 * Each vertex is sorted as a key, with its partition, and its position in the dictionary is its id.
 * The two sides of a tie meet in that sort. The ids then go back to their partitions.
 *
 * Cost: a sort of one entry a vertex and one more a tie, and a sort of one pair a vertex.
 */
#ifndef SKERRY_DEBRUIJN_LONG_KMERS_H
#define SKERRY_DEBRUIJN_LONG_KMERS_H

#include "lib/debruijn/partition_log.h"
#include "lib/graph/builder.h"
#include "lib/sort/sort_cursor.h"

typedef enum { LONG_SORTING, LONG_NUMBERING, LONG_LOGGING } LongStage;

/* Zeroed, it is closed. */
typedef struct {
    LongStage stage;
    SampledEntries entries;
    Runs sorted;
    ProvisionalPlaces places;
    SampledStream members; /* (partition, provisional id) */
    Sorter by_partition;
    ResumeCursors cursors;
} LongKmers;

skerry_status long_kmers_open(LongKmers *kmers, Workspace *work);

/* Each vertex must come once as owned, and a tie once more. */
skerry_status long_kmers_add(LongKmers *kmers, const Kmer *kmer, KmerShape shape,
                             uint64_t partition, bool is_owned);

/* Collective. Fills and seals the builder's dictionary, passes an edge for each tie to its chain,
 * and fills the log, whose numbers were all issued. */
skerry_status long_kmers_number(LongKmers *kmers, Builder *builder, PartitionLog *log);

skerry_status long_kmers_serialise(Serialiser *serialiser, LongKmers *kmers, Workspace *work);

/* Accepts zeroed or already freed k-mers. */
void long_kmers_free(LongKmers *kmers, Budget *budget);

#endif
