/* Looks up vertices in a result by their keys, which come in rising order. A key is a name, or the
 * words of an id or a k-mer.
 *
 * Cost: a scan of /names up to the last key, and the pieces of the labels that are asked for.
 */
#ifndef SKERRY_FORMATS_RESULT_KEY_WALK_H
#define SKERRY_FORMATS_RESULT_KEY_WALK_H

#include "formats/result/result_walk.h"

/* Zeroed, it is closed. */
typedef struct {
    ResultWalk rows, names;
    /* Of the latest key: */
    bool is_found;
    uint64_t id, label;
    Text text;
    char room[NAME_MAX_BYTES];
} KeyWalk;

/* Call key_walk_close whatever this returns. */
skerry_status key_walk_open(KeyWalk *walk, const StoredFile *result, Budget *budget);
skerry_status key_walk_find(KeyWalk *walk, const unsigned char *key, size_t length);
void key_walk_close(KeyWalk *walk);

#endif
