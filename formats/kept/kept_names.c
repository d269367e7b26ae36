#include "formats/kept/kept_names.h"

#include <errno.h>
#include <fcntl.h>
#include <unistd.h>

#include "formats/stream/bases.h"
#include "formats/stream/vertex_text.h"
#include "lib/base/checksum.h"

enum { PAGE_BYTES = 1024 }; /* a read of this much costs little more than its system call */

static uint64_t offset_of(const StoredFile *file, const char *name)
{
    hid_t dataset = H5Dopen2(file->file, name, H5P_DEFAULT);
    haddr_t offset = H5Dget_offset(dataset);
    H5Dclose(dataset);
    return offset;
}

static skerry_status unreadable(const KeptNames *names)
{
    return error_set(names->file.budget->error, SKERRY_ERROR_IO, "%s: cannot read: %s",
                     names->file.path.text, strerror(errno));
}

skerry_status kept_names_open(KeptNames *names, const char *folder, Vertices vertices,
                              uint64_t stamp, Budget *budget, uint64_t cache_bytes)
{
    *names = (KeptNames){.vertices = vertices};
    if (!vertices_need_dictionary(vertices))
        return SKERRY_OK;
    const StoredFile *stored = &names->file.stored;
    TRY(kept_open(&names->file, kept_path(folder, KEPT_NAMES), &NAMES_FILE, stamp, budget));
    names->text_offset = offset_of(stored, "/names");
    names->index_offset = offset_of(stored, "/index");
    if (names->text_offset == HADDR_UNDEF || names->index_offset == HADDR_UNDEF)
        return stored_file_damaged(stored);
    names->descriptor = open(stored->path, O_RDONLY | O_CLOEXEC);
    off_t bytes = lseek(names->descriptor, 0, SEEK_END);
    if (bytes < 0)
        return unreadable(names);
    names->slots =
        min_u64(cache_bytes / (PAGE_BYTES + sizeof *names->held), (uint64_t)bytes / PAGE_BYTES) + 1;
    TRY_ALLOC(budget, names->held, names->slots);
    TRY_ALLOC(budget, names->pages, names->slots * PAGE_BYTES);
    return SKERRY_OK;
}

/* What lies past the end of the file is left to fail its checksum. */
static skerry_status fetch(KeptNames *names, uint64_t offset, void *data, size_t bytes)
{
    for (size_t done = 0; done < bytes;) {
        uint64_t page = (offset + done) / PAGE_BYTES;
        size_t within = (offset + done) % PAGE_BYTES;
        size_t slot = page % names->slots;
        char *cached = names->pages + slot * PAGE_BYTES;
        if (names->held[slot] != page + 1 &&
            pread(names->descriptor, cached, PAGE_BYTES, (off_t)(page * PAGE_BYTES)) < 0)
            return errno == EINVAL ? stored_file_damaged(&names->file.stored) : unreadable(names);
        names->held[slot] = page + 1;
        size_t piece = min_u64(bytes - done, PAGE_BYTES - within);
        memcpy((char *)data + done, cached + within, piece);
        done += piece;
    }
    return SKERRY_OK;
}

skerry_status kept_names_print(KeptNames *names, uint64_t id, char **at)
{
    if (!vertices_need_dictionary(names->vertices)) {
        *at = vertex_print_id(*at, names->vertices, id);
        return SKERRY_OK;
    }
    KeptName rows[2] = {{0}};
    TRY(fetch(names, names->index_offset + id * sizeof *rows, rows, sizeof rows));
    uint64_t length = rows[1].start - rows[0].start;
    if (length < 2 || length > KEPT_NAME_MAX_BYTES)
        return stored_file_damaged(&names->file.stored);
    TRY(fetch(names, names->text_offset + rows[0].start, *at, length));
    if (checksum(*at, length, id) != rows[0].checksum)
        return stored_file_damaged(&names->file.stored);
    *at += length - 1;
    return SKERRY_OK;
}

static skerry_status search(KeptNames *names, const char *text, uint64_t *id, bool *found)
{
    uint64_t low = 0;
    for (uint64_t high = names->file.stored.vertex_count; low < high && !*found;) {
        char name[KEPT_NAME_MAX_BYTES];
        char *end = name;
        *id = low + (high - low) / 2;
        TRY(kept_names_print(names, *id, &end));
        *end = '\0';
        int order = strcmp(name, text);
        *found = order == 0;
        if (order < 0)
            low = *id + 1;
        else
            high = *id;
    }
    return SKERRY_OK;
}

static skerry_status find_kmer(KeptNames *names, const char *text, uint64_t *id, bool *found)
{
    char letters[KMER_MAX_BASES + 1] = "";
    KmerShape shape = kmer_shape(names->vertices.k);
    Kmer kmer = {{0}};
    if (!vertex_parse_kmer(names->vertices, text, &kmer))
        return SKERRY_OK;
    *id = kmer.words[0];
    *found = shape.words == 1;
    bases_print(letters, &kmer, shape);
    return *found ? SKERRY_OK : search(names, letters, id, found);
}

skerry_status kept_names_find(KeptNames *names, const char *text, uint64_t *id, bool *found)
{
    *found = false;
    if (names->vertices.kind == VERTICES_NAMES)
        return search(names, text, id, found);
    if (names->vertices.kind == VERTICES_KMERS)
        return find_kmer(names, text, id, found);
    *found = names->vertices.kind == VERTICES_NUMBERS ? text_to_count(text_of(text), id)
                                                      : vertex_parse_side(text_of(text), id);
    return SKERRY_OK;
}

void kept_names_close(KeptNames *names)
{
    if (!names->file.budget)
        return;
    if (names->descriptor > 0)
        close(names->descriptor);
    budget_free(names->file.budget, names->held);
    budget_free(names->file.budget, names->pages);
    stored_file_close(&names->file.stored);
    *names = (KeptNames){0};
}
