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
        if (!sorter->is_transient && (sorter->options.width == 1 || !sorter->reader.streaming))
            TRY(checkpoint_safe_point(sorter->work->checkpoints));
    }
}
