#include "formats/stream/library.h"

#include <assert.h>
#include <dlfcn.h>
#include <link.h>
#include <locale.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

static Library *loaded;
static unsigned users; /* of all hosts */

static bool bind_symbol(void *handle, LibrarySymbol symbol)
{
    void *address = dlsym(handle, symbol.name);
    memcpy(symbol.pointer, (void *)&address, sizeof address);
    return address;
}

static bool bind_symbols(const Library *library, void *handle)
{
    for (const LibrarySymbol *symbol = library->symbols; symbol->name; symbol++)
        if (!bind_symbol(handle, *symbol))
            return false;
    return true;
}

/* MPI may have loaded an older libstdc++ than the file needs and has beside it. In a namespace of
 * its own, the file gets its own copy of each library. */
static void *open_file(const char *file)
{
    void *handle = dlopen(file, RTLD_LAZY | RTLD_LOCAL);
    return handle ? handle : dlmopen(LM_ID_NEWLM, file, RTLD_LAZY);
}

/* The first failure is that of the likeliest file, and so is the one to report. */
static void try_file(Library *library, const char *file)
{
    if (library->handle || !file || !*file)
        return;
    void *handle = open_file(file);
    if (handle && bind_symbols(library, handle)) {
        library->handle = handle;
        library->next = loaded;
        loaded = library;
    } else if (!library->failure[0]) {
        snprintf(library->failure, sizeof library->failure, "%s", dlerror());
    }
}

const char *library_load(Library *library)
{
    if (!library->handle && !library->failure[0]) {
        const char *chosen = getenv(library->variable);
        bool is_chosen = chosen && *chosen;
        if (is_chosen && strcmp(chosen, "none") == 0)
            snprintf(library->failure, sizeof library->failure, "%s is none", library->variable);
        else
            try_file(library, chosen);
        for (size_t i = 0; i < LIBRARY_FILES && !is_chosen; i++)
            try_file(library, library->files[i]);
    }
    return library->handle ? NULL : library->failure;
}

/* Pages that cannot be written come back from their file if they are used again. */
static void drop_code(const struct link_map *object)
{
    Dl_info place;
    if (!dladdr(object->l_ld, &place) || (uintptr_t)place.dli_fbase != object->l_addr)
        return;
    char *base = place.dli_fbase;
    const ElfW(Ehdr) *header = place.dli_fbase;
    const ElfW(Phdr) *segments = (const ElfW(Phdr) *)(base + header->e_phoff);
    uint64_t page = (uint64_t)sysconf(_SC_PAGESIZE);
    for (size_t i = 0; i < header->e_phnum; i++) {
        uint64_t start = divide_up(segments[i].p_vaddr, page) * page;
        uint64_t end = (segments[i].p_vaddr + segments[i].p_filesz) / page * page;
        if (segments[i].p_type == PT_LOAD && !(segments[i].p_flags & PF_W) && start < end)
            madvise(base + start, end - start, MADV_DONTNEED);
    }
}

/* dlclose would not do: it leaves a library in C++ where it is. What a library has brought with it
 * follows it in the list of objects. */
static void put_to_rest(const Library *library)
{
    struct link_map *object = NULL;
    int (*trim)(size_t) = NULL; /* of the C library that it uses */
    if (library->at_rest)
        library->at_rest();
    if (bind_symbol(library->handle, (LibrarySymbol){"malloc_trim", (void *)&trim}))
        trim(0);
    if (dlinfo(library->handle, RTLD_DI_LINKMAP, (void *)&object) == 0)
        for (; object; object = object->l_next)
            drop_code(object);
}

void library_begin_thread(const Library *library)
{
    locale_t (*use)(locale_t) = NULL; /* sets up the tables of ctype.h */
    if (bind_symbol(library->handle, (LibrarySymbol){"uselocale", (void *)&use}))
        use(LC_GLOBAL_LOCALE); // NOLINT(performance-no-int-to-ptr)
}

void library_enter(Host *host)
{
    host->reserve.users++;
    users++;
}

void library_leave(Host *host)
{
    assert(host->reserve.users > 0 && users > 0);
    users--;
    for (const Library *library = loaded; library && users == 0; library = library->next)
        put_to_rest(library);
    if (--host->reserve.users > 0)
        return;
    host_free(host, host->reserve.block);
    host->reserve = (LibraryReserve){0};
}

skerry_status library_reserve(Host *host, size_t bytes)
{
    LibraryReserve *reserve = &host->reserve;
    assert(reserve->users > 0);
    if (bytes <= reserve->bytes)
        return SKERRY_OK;
    host_free(host, reserve->block);
    reserve->block = host->allocate(host->state, bytes);
    reserve->bytes = reserve->block ? bytes : 0;
    if (reserve->block)
        return SKERRY_OK;
    error_set(host->error, SKERRY_ERROR_MEMORY,
              "the library for this format needs a further %zuM on each rank, which the memory cap "
              "does not leave; raise --memory, or use fewer ranks",
              (size_t)divide_up(bytes, MIB));
    return SKERRY_ERROR_MEMORY;
}
