#include "tools/extract/extract_files.h"

#include <assert.h>
#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <inttypes.h>
#include <stdio.h>
#include <sys/stat.h>
#include <unistd.h>

#include "formats/parse/parser.h"
#include "formats/stream/decimal.h"
#include "lib/job/graph.h"
#include "lib/sort/sort.h"
#include "lib/store/scratch.h"

enum {
    MIN_TEXT_BYTES = 128 << 10,
    MAX_TEXT_BYTES = 256 << 20, /* a few kilobytes a write even with the most bins */
    USEFUL_FILE_BYTES = 1 << 20,
    TEXT_BYTES_PER_PIECE = 32,
    OFFSET_BITS = 32,
    MOST_SYNCED_BINS = 256 /* each costs a commit; beyond that, the file system is synced at once */
};

_Static_assert(MAX_TEXT_BYTES <= UINT64_C(1) << OFFSET_BITS, "an offset must fit its bits");

static const char BIN_PREFIX[] = "bin-", UNPLACED[] = "unplaced", MANIFEST[] = "manifest.tsv";

typedef struct {
    unsigned side;
    uint64_t bin;
} Target;

typedef struct {
    char text[PATH_MAX + 64];
} FilePath;

static const char *suffix_of(const ExtractFiles *files, unsigned side)
{
    static const char *const suffixes[] = {"", "_1", "_2", "_12", ".vertices"};
    return side == SIDE_INTERLEAVED && !files->sides[SIDE_SINGLE].is_used ? "" : suffixes[side];
}

static bool is_compressed(const ExtractFiles *files, unsigned side)
{
    bool has_own_ending = files->bins > 0 || side == SIDE_LISTED;
    return name_says_compressed(has_own_ending ? files->sides[side].ending : files->output->path);
}

typedef struct {
    char text[32];
} Stem;

static Stem stem_of(const ExtractFiles *files, uint64_t bin)
{
    Stem stem;
    uint64_t unplaced = files_unplaced_bin(files);
    if (bin == unplaced)
        snprintf(stem.text, sizeof stem.text, "%s", UNPLACED);
    else
        snprintf(stem.text, sizeof stem.text, "%s%0*u", BIN_PREFIX,
                 (int)min_u64(decimal_length(unplaced - 1), 10), (unsigned)bin);
    return stem;
}

static FilePath staged_path(const ExtractFiles *files, Target target)
{
    FilePath path;
    snprintf(path.text, sizeof path.text, "%s/%s%s%s", files->output->partial,
             stem_of(files, target.bin).text, suffix_of(files, target.side),
             files->sides[target.side].ending);
    return path;
}

/* Without bins: OUT, with any further words before its ending. Listed vertices keep their own. */
static FilePath final_path(const ExtractFiles *files, Target target)
{
    const char *whole = files->output->path;
    const char *name = strrchr(whole, '/') + 1;
    const char *ending = name_says_compressed(name) ? strrchr(name, '.') : name + strlen(name);
    const char *dot = memrchr(name, '.', (size_t)(ending - name));
    ending = dot && dot > name ? dot : ending;
    FilePath path;
    snprintf(path.text, sizeof path.text, "%.*s%s%s%s%s", (int)(ending - whole), whole,
             target.bin ? "." : "", target.bin ? UNPLACED : "", suffix_of(files, target.side),
             target.side == SIDE_LISTED ? files->sides[SIDE_LISTED].ending : ending);
    return path;
}

static skerry_status unwritable(const ExtractFiles *files, const char *path, const char *cause)
{
    return skerry_fail(files->job, SKERRY_ERROR_IO, "%s: cannot write: %s", path, cause);
}

/* Reports unchanged progress, in order to notice a signal or a failure on another rank. */
static skerry_status report(const ExtractFiles *files)
{
    double fraction = job_workspace(files->job)->progress->state.fraction;
    return skerry_report(files->job, PHASE_WRITING, fraction);
}

typedef skerry_status (*TargetVisitor)(ExtractFiles *files, Target target, void *state);

static skerry_status for_each_file(ExtractFiles *files, TargetVisitor visit, void *state)
{
    for (unsigned side = 0; side < OUTPUT_SIDES; side++) {
        for (uint64_t bin = 0; files->sides[side].is_used && bin <= files_unplaced_bin(files);
             bin++) {
            TRY(visit(files, (Target){side, bin}, state));
            if (files->bins > 0) /* a few renames are not interrupted */
                TRY(report(files));
        }
    }
    return SKERRY_OK;
}

/* Whether the folder is empty; with `clearing`, once the files of an extraction are removed. */
static bool is_empty_folder(const char *path, bool clearing)
{
    DIR *folder = opendir(path);
    bool is_empty = folder != NULL;
    for (struct dirent *entry = NULL; errno = 0, folder && (entry = readdir(folder));) {
        Text name = text_of(entry->d_name);
        bool is_own = clearing && (text_starts(name, BIN_PREFIX) || text_starts(name, UNPLACED) ||
                                   text_is(name, MANIFEST));
        if (!text_is(name, ".") && !text_is(name, ".."))
            is_empty &= is_own && unlinkat(dirfd(folder), entry->d_name, 0) == 0;
    }
    is_empty &= errno == 0;
    if (folder)
        closedir(folder);
    return is_empty;
}

static skerry_status check_final(ExtractFiles *files, Target target, void *input)
{
    FilePath path = final_path(files, target);
    const char *cause = output_why_irreplaceable(path.text, input_names(input));
    return cause ? unwritable(files, path.text, cause) : SKERRY_OK;
}

static skerry_status claim_folder(ExtractFiles *files, const Input *input)
{
    const Output *output = files->output;
    if (files->bins == 0)
        TRY(for_each_file(files, check_final, (void *)input));
    else if (access(output->path, F_OK) == 0 && !is_empty_folder(output->path, false))
        return unwritable(files, output->path, "bins need a folder that is new or empty");
    TRY(output_lock(output, files->job, input_names(input), &files->lock));
    struct stat folder;
    if ((mkdir(output->partial, 0777) != 0 && errno != EEXIST) ||
        lstat(output->partial, &folder) != 0)
        return unwritable(files, output->path, strerror(errno));
    if (!S_ISDIR(folder.st_mode))
        return unwritable(files, output->partial, strerror(ENOTDIR));
    TRY(output_check_lock(output, files->job, &files->lock,
                          lock_cover(&files->lock, output->partial)));
    files->has_folder = true;
    return is_empty_folder(output->partial, true)
               ? SKERRY_OK
               : unwritable(files, output->partial, "the folder holds other files");
}

skerry_status files_claim(ExtractFiles *files, const Output *output, const Input *input)
{
    files->output = output;
    if (output->error)
        unwritable(files, output->path, strerror(output->error));
    else if (job_workspace(files->job)->comm->rank == 0)
        claim_folder(files, input);
    return skerry_agree(files->job);
}

skerry_status files_begin_turn(ExtractFiles *files, uint64_t spare_bytes)
{
    Budget *budget = job_workspace(files->job)->budget;
    uint64_t useful =
        min_u64(SIDES * USEFUL_FILE_BYTES * files_unplaced_bin(files), MAX_TEXT_BYTES);
    files->text_capacity = clamp_u64(spare_bytes / 2, MIN_TEXT_BYTES, useful);
    files->piece_capacity = files->text_capacity / TEXT_BYTES_PER_PIECE;
    TRY_ALLOC(budget, files->text, files->text_capacity);
    TRY_ALLOC(budget, files->pieces, 2 * files->piece_capacity);
    TRY_ALLOC(budget, files->block, BGZF_TEXT_BYTES);
    return bgzf_packer_make(budget, &files->packer);
}

static bool write_all(int descriptor, Text bytes)
{
    while (!text_is_empty(bytes)) {
        ssize_t wrote = write(descriptor, bytes.at, text_length(bytes));
        if (wrote < 0 && errno != EINTR)
            return false;
        bytes.at += wrote < 0 ? 0 : wrote;
    }
    return true;
}

static bool write_block(ExtractFiles *files, int descriptor, bool compressed, size_t bytes)
{
    Text text = {files->block, files->block + bytes};
    if (compressed && bytes > 0)
        text = bgzf_pack(files->packer, text);
    errno = EIO;
    return text.at && write_all(descriptor, text);
}

static bool write_pieces(ExtractFiles *files, int descriptor, bool compressed, Block pieces)
{
    size_t held = 0;
    for (const Pair *piece = pieces.records; piece < pieces.records + pieces.count; piece++) {
        const char *at = files->text + (uint32_t)piece->key;
        for (size_t left = piece->value; left > 0;) {
            size_t taken = min_u64(left, BGZF_TEXT_BYTES - held);
            memcpy(files->block + held, at + piece->value - left, taken);
            left -= taken;
            held = (held + taken) % BGZF_TEXT_BYTES;
            if (held == 0 && !write_block(files, descriptor, compressed, BGZF_TEXT_BYTES))
                return false;
        }
    }
    return write_block(files, descriptor, compressed, held);
}

static int open_staged(const ExtractFiles *files, Target target)
{
    return open(staged_path(files, target).text,
                O_WRONLY | O_APPEND | O_CREAT | O_NOFOLLOW | O_CLOEXEC, 0666);
}

static skerry_status close_staged(ExtractFiles *files, int descriptor, bool is_written)
{
    int cause = is_written ? 0 : errno;
    if (descriptor >= 0 && close(descriptor) != 0 && is_written)
        cause = errno;
    return cause ? unwritable(files, files->output->path, strerror(cause)) : SKERRY_OK;
}

static skerry_status flush(ExtractFiles *files)
{
    Pair *pieces = files->pieces;
    radix_sort(pieces, pieces + files->piece_capacity, files->piece_count, 1);
    for (size_t first = 0, end = 0; first < files->piece_count; first = end) {
        uint64_t number = pieces[first].key >> OFFSET_BITS;
        while (end < files->piece_count && pieces[end].key >> OFFSET_BITS == number)
            end++;
        Target target = {(unsigned)(number % OUTPUT_SIDES), number / OUTPUT_SIDES};
        TRY(report(files));
        int descriptor = open_staged(files, target);
        TRY(close_staged(files, descriptor,
                         descriptor >= 0 &&
                             write_pieces(files, descriptor, is_compressed(files, target.side),
                                          (Block){pieces + first, end - first})));
    }
    files->piece_count = files->text_bytes = 0;
    return SKERRY_OK;
}

skerry_status files_append(ExtractFiles *files, unsigned side, uint64_t bin, Text bytes)
{
    assert(files->text && bin <= files_unplaced_bin(files));
    uint64_t number = bin * OUTPUT_SIDES + side;
    while (!text_is_empty(bytes)) {
        if (files->text_bytes == files->text_capacity ||
            files->piece_count == files->piece_capacity)
            TRY(flush(files));
        if (files->piece_count == 0 ||
            files->pieces[files->piece_count - 1].key >> OFFSET_BITS != number)
            files->pieces[files->piece_count++] =
                (Pair){number << OFFSET_BITS | files->text_bytes, 0};
        size_t taken = min_u64(text_length(bytes), files->text_capacity - files->text_bytes);
        memcpy(files->text + files->text_bytes, bytes.at, taken);
        files->pieces[files->piece_count - 1].value += taken;
        files->text_bytes += taken;
        bytes.at += taken;
    }
    return SKERRY_OK;
}

/* Creates the file if nothing went to it. */
static skerry_status sync_staged(ExtractFiles *files, Target target, void *is_last)
{
    int descriptor = open_staged(files, target);
    bool ends = *(bool *)is_last && is_compressed(files, target.side);
    return close_staged(files, descriptor,
                        descriptor >= 0 && (!ends || write_all(descriptor, bgzf_end_marker())) &&
                            (files->bins > MOST_SYNCED_BINS || fsync(descriptor) == 0));
}

/* With `is_last`, also ends the compressed files. */
static skerry_status sync_all(ExtractFiles *files, bool is_last)
{
    TRY(for_each_file(files, sync_staged, &is_last));
    if (files->bins <= MOST_SYNCED_BINS)
        return SKERRY_OK;
    int folder = open(files->output->partial, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
    return close_staged(files, folder, folder >= 0 && syncfs(folder) == 0);
}

static void free_buffers(ExtractFiles *files)
{
    Budget *budget = job_workspace(files->job)->budget;
    budget_free(budget, files->packer);
    budget_free(budget, files->block);
    budget_free(budget, files->pieces);
    budget_free(budget, files->text);
    files->packer = NULL;
    files->pieces = NULL;
    files->text = files->block = NULL;
}

/* Rank 0 syncs the files last of all, but that does not reach the cache of another node. */
skerry_status files_end_turn(ExtractFiles *files)
{
    const Comm *comm = job_workspace(files->job)->comm;
    TRY(flush(files));
    free_buffers(files);
    return comm->node_size < comm->size ? sync_all(files, false) : SKERRY_OK;
}

static bool has_unplaced(const ExtractFiles *files, unsigned side)
{
    return side == SIDE_LISTED ? files->unplaced_sequences > 0
                               : files->contents[files_unplaced_bin(files)].key > 0;
}

/* Only reads are expected to be unplaced. But an earlier such file must not pass for this job's. */
static skerry_status put_in_place(ExtractFiles *files, Target target, void *state)
{
    Extracted *extracted = state;
    bool is_wanted = target.bin < files_unplaced_bin(files) || has_unplaced(files, target.side) ||
                     (files->sides[target.side].has_reads && !files->places_all) ||
                     (files->bins == 0 &&
                      (access(final_path(files, target).text, F_OK) == 0 || errno != ENOENT));
    FilePath staged = staged_path(files, target);
    extracted->files += is_wanted;
    if (is_wanted ? files->bins > 0 || rename(staged.text, final_path(files, target).text) == 0
                  : unlink(staged.text) == 0)
        return SKERRY_OK;
    return unwritable(files, files->output->path, strerror(errno));
}

static void print_manifest_row(FILE *stream, const ExtractFiles *files, uint64_t bin,
                               bool has_reads)
{
    fprintf(stream, "%s\t%" PRIu64, stem_of(files, bin).text, files->contents[bin].key);
    if (has_reads)
        fprintf(stream, "\t%" PRIu64, files->contents[bin].value);
    fprintf(stream, "\t%" PRIu64, files->components[bin]);
    char separator = '\t';
    for (unsigned side = 0; side < OUTPUT_SIDES; side++) {
        if (!files->sides[side].is_used || (bin == files->bins && !has_unplaced(files, side)))
            continue;
        FilePath path = staged_path(files, (Target){side, bin});
        fprintf(stream, "%c%s", separator, strrchr(path.text, '/') + 1);
        separator = ',';
    }
    fputc('\n', stream);
}

static skerry_status write_manifest(ExtractFiles *files)
{
    FilePath path;
    bool has_reads = files->places_all;
    for (unsigned side = 0; side < OUTPUT_SIDES; side++)
        has_reads |= files->sides[side].has_reads;
    snprintf(path.text, sizeof path.text, "%s/%s", files->output->partial, MANIFEST);
    FILE *stream = fopen(path.text, "wxe");
    if (!stream)
        return unwritable(files, files->output->path, strerror(errno));
    fprintf(stream, "bin\t%s\tcomponents\tfiles\n", has_reads ? "reads\tbases" : "records");
    bool lists_unplaced = has_unplaced(files, SIDE_SINGLE) || has_unplaced(files, SIDE_LISTED);
    for (uint64_t bin = 0; bin < files->bins + lists_unplaced; bin++)
        print_manifest_row(stream, files, bin, has_reads);
    int cause = fflush(stream) == 0 && !ferror(stream) && fsync(fileno(stream)) == 0 ? 0 : errno;
    cause = fclose(stream) != 0 && cause == 0 ? errno : cause;
    return cause ? unwritable(files, files->output->path, strerror(cause)) : SKERRY_OK;
}

skerry_status files_publish(ExtractFiles *files, Extracted *extracted)
{
    const Output *output = files->output;
    if (!files->has_folder)
        return SKERRY_OK;
    TRY(sync_all(files, true));
    TRY(output_check_lock(output, files->job, &files->lock, lock_confirm(&files->lock)));
    TRY(for_each_file(files, put_in_place, extracted));
    if (files->bins > 0) {
        TRY(write_manifest(files));
        sync_folder(output->partial);
        if (rename(output->partial, output->path) != 0)
            return unwritable(files, output->path, strerror(errno));
        files->has_folder = false;
    }
    sync_folder(output->folder);
    return SKERRY_OK;
}

void files_free(ExtractFiles *files)
{
    free_buffers(files);
    budget_free(job_workspace(files->job)->budget, files->components);
    budget_free(job_workspace(files->job)->budget, files->contents);
    if (files->has_folder && lock_confirm(&files->lock) == LOCK_FREE) {
        is_empty_folder(files->output->partial, true);
        rmdir(files->output->partial);
    }
    lock_release(&files->lock, true);
}
