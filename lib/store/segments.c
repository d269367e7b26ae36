#include "lib/store/segments.h"

#include <errno.h>
#include <fcntl.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

skerry_status segments_add(Segments *segments, Store *store, Segment segment)
{
    Segment *longer =
        budget_grow(store->budget, segments->at, (segments->count + 1) * sizeof(Segment));
    if (!longer) {
        store_release_file(store, segment.id, segment.bytes);
        return SKERRY_ERROR_MEMORY;
    }
    segments->at = longer;
    segments->at[segments->count++] = segment;
    return SKERRY_OK;
}

void segments_drop(Segments *segments, Store *store, size_t index)
{
    Segment *segment = &segments->at[index];
    store_release_file(store, segment->id, segment->bytes);
    memmove(segment, segment + 1, (--segments->count - index) * sizeof *segment);
}

void segments_clear(Segments *segments, Store *store)
{
    while (segments->count > 0)
        segments_drop(segments, store, segments->count - 1);
    if (segments->at)
        budget_free(store->budget, segments->at);
    segments->at = NULL;
}

static skerry_status make_durable(Segment *segment, Store *store)
{
    Path path = store_path(store, segment->id);
    struct stat file;
    int descriptor = open(path.text, O_RDONLY | O_CLOEXEC);
    skerry_status status = SKERRY_OK;
    if (descriptor < 0 || fdatasync(descriptor) != 0 || fstat(descriptor, &file) != 0)
        status = scratch_failed(store->budget->error, "write", path.text);
    else
        segment->length = (uint64_t)file.st_size;
    if (descriptor >= 0)
        close(descriptor);
    return status;
}

static skerry_status adopt(Segments *segments, Store *store, Segment segment)
{
    Path path = store_path(store, segment.id);
    struct stat file;
    if (stat(path.text, &file) != 0)
        return scratch_failed(store->budget->error, "find", path.text);
    if ((uint64_t)file.st_size != segment.length)
        return scratch_damaged(store->budget->error, path.text);
    store_count_bytes(store, segment.bytes);
    return segments_add(segments, store, segment);
}

skerry_status segments_serialise(Serialiser *serialiser, Segments *segments, Store *store)
{
    uint64_t count = serialiser->own ? serialiser_own_word(serialiser, segments->count) : 0;
    for (size_t i = 0; i < count; i++) {
        Segment loaded;
        Segment *segment = serialiser->loading ? &loaded : &segments->at[i];
        if (!serialiser->loading && segment->length == 0)
            TRY(make_durable(segment, store));
        serialiser_own(serialiser, segment, sizeof *segment);
        TRY(serialiser_status(serialiser));
        if (serialiser->loading)
            TRY(adopt(segments, store, loaded));
    }
    return serialiser_status(serialiser);
}
