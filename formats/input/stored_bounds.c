#include "formats/input/stored_bounds.h"

#include <stdio.h>

#include "formats/table/values.h"

bool options_bound_weights(const ReadOptions *options)
{
    const TableOptions *table = &options->table;
    return table->bound_count >
           (options->keeps == KEEPS_WEIGHTS && !bound_has_limit(table->bounds));
}

static void append_flag(char flags[BOUNDS_BYTES], const char *flag, const char *value)
{
    size_t length = strlen(flags);
    snprintf(flags + length, BOUNDS_BYTES - length, "%s%s%s", length ? " " : "", flag, value);
}

void bound_append_flags(const Bound *bound, char flags[BOUNDS_BYTES])
{
    if (bound->column.at && bound_has_limit(bound))
        append_flag(flags, COLUMN_FLAG, text_excerpt(bound->column).text);
    if (isfinite(bound->least))
        append_flag(flags, "--min-weight ", weight_print(bound->least).text);
    if (isfinite(bound->most))
        append_flag(flags, "--max-weight ", weight_print(bound->most).text);
}

static skerry_status refuse_looser(const StoredFile *file, const char *flag, double own,
                                   double given)
{
    return error_set(file->error, SKERRY_ERROR_ARGUMENT,
                     "%s: it was converted with %s %s, and lacks what %s %s would add; convert the "
                     "original again",
                     file->path, flag, weight_print(own).text, flag, weight_print(given).text);
}

/* A limit that is not given is infinite. */
static skerry_status tighten(const StoredFile *file, const Bound *given, GraphBounds *bounds)
{
    bool counts = file->kept.keeps == KEEPS_COUNTS;
    if (given->least != -INFINITY && given->least < bounds->least)
        return refuse_looser(file, counts ? "--min-count" : "--min-weight", bounds->least,
                             given->least);
    if (given->most != INFINITY && given->most > bounds->most)
        return refuse_looser(file, counts ? "--max-count" : "--max-weight", bounds->most,
                             given->most);
    bounds->least = given->least > bounds->least ? given->least : bounds->least;
    bounds->most = given->most < bounds->most ? given->most : bounds->most;
    return SKERRY_OK;
}

static skerry_status refuse_column(const StoredFile *file, Text column)
{
    const char *own = file->kept.column;
    return error_set(file->error, SKERRY_ERROR_ARGUMENT,
                     "%s: it keeps only the weights of %s%s, so " COLUMN_FLAG "%s cannot apply; "
                     "leave that out for those, or convert the original again",
                     file->path, *own ? "column " : "the usual column", own,
                     text_excerpt(column).text);
}

/* A bound on another column must be one that the conversion has applied. */
static skerry_status bound_weights(const StoredFile *file, const TableOptions *options,
                                   GraphBounds *bounds)
{
    char applied[BOUNDS_BYTES + 1];
    stored_file_text(file, "bounds", applied, BOUNDS_BYTES);
    for (const Bound *bound = options->bounds; bound < options->bounds + options->bound_count;
         bound++) {
        if (!bound->column.at || text_equal(bound->column, text_of(file->kept.column))) {
            bounds->apply |= bound_has_limit(bound);
            TRY(tighten(file, bound, bounds));
            continue;
        }
        char flags[BOUNDS_BYTES] = "";
        bound_append_flags(bound, flags);
        const char *found = *flags ? strstr(applied, flags) : NULL;
        const char *after = found ? found + strlen(flags) : NULL;
        if (!after || (*after && *after != ' '))
            return refuse_column(file, bound->column);
    }
    return SKERRY_OK;
}

static Bound bound_of_counts(unsigned least, unsigned most)
{
    return (Bound){.least = least ? (double)least : -INFINITY,
                   .most = most ? (double)most : INFINITY};
}

skerry_status stored_bounds_find(const StoredFile *file, const ReadOptions *options,
                                 const SweepLevels *levels, GraphBounds *bounds)
{
    *bounds = (GraphBounds){.least = file->kept.least, .most = file->kept.most};
    if (file->kept.keeps == KEEPS_WEIGHTS)
        TRY(bound_weights(file, &options->table, bounds));
    if (file->kept.keeps == KEEPS_COUNTS) {
        Bound own = bound_of_counts(file->kmer_settings.min_count, file->kmer_settings.max_count);
        Bound given = bound_of_counts(options->min_count, options->max_count);
        *bounds = (GraphBounds){bound_has_limit(&given), .least = own.least, .most = own.most};
        TRY(tighten(file, &given, bounds));
    }
    bounds->strictest_least = levels && !levels->is_upper ? levels->bounds[0] : bounds->least;
    bounds->strictest_most = levels && levels->is_upper ? levels->bounds[0] : bounds->most;
    return SKERRY_OK;
}

/* The kept column comes first, and the flags of the others stay. */
void stored_bounds_revise(const StoredFile *file, GraphBounds bounds, char flags[BOUNDS_BYTES])
{
    const KeptWeights *kept = &file->kept;
    if (kept->keeps != KEEPS_WEIGHTS || !bounds.apply)
        return;
    Text column = *kept->column ? text_of(kept->column) : (Text){0};
    char before[BOUNDS_BYTES] = "";
    char now[BOUNDS_BYTES] = "";
    bound_append_flags(&(Bound){column, kept->least, kept->most}, before);
    bound_append_flags(&(Bound){column, bounds.least, bounds.most}, now);
    const char *others = strstr(flags + min_u64(strlen(before), strlen(flags)), COLUMN_FLAG);
    if (others)
        append_flag(now, others, "");
    memcpy(flags, now, BOUNDS_BYTES);
}
