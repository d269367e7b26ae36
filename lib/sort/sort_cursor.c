#include "lib/sort/sort_cursor.h"

skerry_status sort_cursor_next(SortCursor *stretch, Sorter *sorter, Block *block)
{
    stretch->at += block->count;
    *block = (Block){0};
    if (stretch->at == stretch->end)
        return SKERRY_OK;
    reader_seek(&sorter->reader, stretch->at - sorter->below);
    return reader_next(&sorter->reader, block);
}

/* Wide records that sort alike need not come in the same order twice, so no place among them can be
 * told. */
skerry_status sort_cursor_scan(SortCursor *stretch, Sorter *sorter, Consumer consume, void *state)
{
    if (!sorter->reader.work)
        TRY(sorter_read(sorter, 1));
    for (;;) {
        Block block = {0};
        TRY(sort_cursor_next(stretch, sorter, &block));
        if (block.count == 0)
            return SKERRY_OK;
        TRY(consume(state, block.records, block.count));
        stretch->at += block.count;
        if (!sorter->is_transient && (sorter->options.width == 1 || !sorter->reader.streaming))
            TRY(checkpoint_safe_point(sorter->work->checkpoints));
    }
}
