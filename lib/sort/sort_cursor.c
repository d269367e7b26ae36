#include "lib/sort/sort_cursor.h"

skerry_status sort_cursor_next(SortCursor *cursor, Sorter *sorter, Block *block)
{
    cursor->at += block->count;
    *block = (Block){0};
    if (cursor->at == cursor->end)
        return SKERRY_OK;
    reader_seek(&sorter->reader, cursor->at - sorter->below);
    return reader_next(&sorter->reader, block);
}

/* Wide records that sort alike need not come in the same order twice, so no place among them can be
 * told. */
skerry_status sort_cursor_scan(SortCursor *cursor, Sorter *sorter, Consumer consume, void *state)
{
    if (!sorter->reader.work)
        TRY(sorter_read(sorter, 1));
    for (;;) {
        Block block = {0};
        TRY(sort_cursor_next(cursor, sorter, &block));
        if (block.count == 0)
            return SKERRY_OK;
        TRY(consume(state, block.records, block.count));
        cursor->at += block.count;
        if (sorter->options.width == 1 || !sorter->reader.streaming)
            TRY(checkpoint_safe_point(sorter->work->checkpoints));
    }
}

static skerry_status scan_cursor(void *state, ResumeCursor *cursor)
{
    const SortScan *scan = state;
    TRY(sort_cursor_scan((SortCursor *)cursor->state, scan->sorter, scan->consume, scan->state));
    return scan->end ? scan->end(scan->state) : SKERRY_OK;
}

skerry_status sort_scan(void *scan)
{
    TRY(resume_cursors_walk(((SortScan *)scan)->cursors, scan_cursor, scan));
    sorter_end_reading(((SortScan *)scan)->sorter);
    return SKERRY_OK;
}
