#include "lib/debruijn/read_spool.h"

#include <assert.h>

enum { TOLERATED_EXCESS_DIVISOR = 16 }; /* handing on costs about this part of cutting */

static skerry_status write_run(ReadSpool *spool, unsigned marks)
{
    uint64_t place = spool->letters - spool->length;
    if (spool->marks & RUN_NUMBERED && spool->letters > UINT32_MAX)
        return error_set(spool->work->budget->error, SKERRY_ERROR_INPUT,
                         "a read that has a mate must be shorter than 2^32 bases");
    if (!spool->runs.pages)
        TRY(buckets_start(&spool->runs, 1));
    Run run = {(const uint8_t *)spool->words, .length = spool->length,
               .marks = marks | spool->marks | (spool->continues ? RUN_CONTINUES : 0),
               .place = (uint32_t)place, .number = spool->number};
    return run_lists_add(&spool->runs, &run);
}

static skerry_status break_read(ReadSpool *spool)
{
    if (spool->length >= spool->k + spool->continues)
        TRY(write_run(spool, spool->length == spool->k ? RUN_IS_ALONE : 0));
    spool->length = 0;
    spool->continues = false;
    return SKERRY_OK;
}

/* The next run starts with this one's last k-mer, so that no link is lost between them. */
static skerry_status continue_read(ReadSpool *spool)
{
    TRY(write_run(spool, 0));
    for (unsigned done = 0; done < spool->k; done += KMER_WORD_BASES)
        spool->words[done / KMER_WORD_BASES] =
            load_bases((const uint8_t *)spool->words, spool->length - spool->k + done);
    spool->length = spool->k;
    spool->continues = true;
    return SKERRY_OK;
}

/* Packs 32 letters, and returns how many are bases before one that is not. The code of a base is
 * the XOR of two bit pairs of its letter, and a letter is a base if its code leads back to it. */
static inline size_t pack_letters(const char *letters, uint64_t *packed)
{
    const uint64_t each = UINT64_C(0x0101010101010101);
    *packed = 0;
    for (size_t done = 0; done < KMER_WORD_BASES; done += sizeof(uint64_t)) {
        uint64_t upper = load_word((const uint8_t *)letters + done) & each * 0xdf;
        uint64_t codes = (upper >> 1 ^ upper >> 2) & each * 3;
        uint64_t low = codes & each;
        uint64_t high = codes >> 1 & each;
        uint64_t t_or_u = low & high;
        uint64_t wrong = (upper & ~t_or_u) ^ (each * 'A' + 2 * low + 6 * high + 11 * t_or_u);
        codes = (codes | codes >> 6) & UINT64_C(0x000f000f000f000f);
        codes = (codes | codes >> 12) & UINT64_C(0x000000ff000000ff);
        *packed |= ((codes | codes >> 24) & 0xffff) << 2 * done;
        if (wrong)
            return done + (size_t)__builtin_ctzll(wrong) / 8;
    }
    return KMER_WORD_BASES;
}

static inline void append(ReadSpool *spool, uint64_t packed, size_t count)
{
    uint64_t *word = &spool->words[spool->length / KMER_WORD_BASES];
    unsigned shift = spool->length % KMER_WORD_BASES * 2;
    word[0] = (word[0] & ((UINT64_C(1) << shift) - 1)) | packed << shift;
    word[1] = packed >> 1 >> (63 - shift);
    spool->length += (unsigned)count;
    spool->letters += count;
}

skerry_status read_spool_add(ReadSpool *spool, const char *letters, size_t count)
{
    for (const char *end = letters + count; letters < end;) {
        if (spool->length + KMER_WORD_BASES > RUN_MAX_BASES)
            TRY(continue_read(spool));
        uint64_t packed = 0;
        size_t bases = min_u64(pack_letters(letters, &packed), (size_t)(end - letters));
        append(spool, packed, bases);
        letters += bases;
        if (bases == KMER_WORD_BASES || letters == end)
            continue;
        if (*letters != ' ' && *letters != '\t')
            TRY(break_read(spool));
        letters++;
    }
    return SKERRY_OK;
}

skerry_status read_spool_end_read(ReadSpool *spool)
{
    TRY(break_read(spool));
    spool->letters = 0;
    return SKERRY_OK;
}

skerry_status read_spool_add_kmer(ReadSpool *spool, const Kmer *kmer)
{
    assert(spool->letters == 0);
    KmerShape shape = kmer_shape(spool->k);
    Kmer twin = kmer_reverse_complement(kmer, shape);
    for (unsigned i = 0; i < shape.words; i++)
        spool->words[i] = ~twin.words[shape.words - 1 - i];
    spool->letters = spool->length = spool->k;
    TRY(write_run(spool, spool->marks & RUN_NUMBERED ? 0 : RUN_IS_ALONE));
    spool->letters = spool->length = 0;
    return SKERRY_OK;
}

static skerry_status drain_pages(ReadSpool *spool, uint64_t left_pairs, RunSender *sender,
                                 Consumer consume, void *state, Page **page)
{
    Workspace *work = spool->work;
    for (size_t i = 0; i < spool->runs.count; i++) {
        PageList *list = &spool->runs.lists[i];
        while (list->pair_count > 0 && buckets_pairs(&spool->runs) > left_pairs) {
            TRY(page_list_take(list, work->store, page));
            TRY(consume(state, (*page)->pairs, (*page)->pair_count));
            run_sender_rest(sender);
            TRY(progress_advance(work->progress, (*page)->pair_count));
            TRY(checkpoint_safe_point(work->checkpoints));
        }
    }
    return SKERRY_OK;
}

skerry_status read_spool_drain(ReadSpool *spool, uint64_t left_pairs, RunSender *sender,
                               Consumer consume, void *state)
{
    Page *page = NULL;
    TRY(store_take_page(spool->work->store, &page));
    skerry_status status = drain_pages(spool, left_pairs, sender, consume, state, &page);
    store_return_page(spool->work->store, page);
    return status;
}

/* What the ranks have beyond the mean, laid end to end, fills what the others lack. */
typedef struct {
    ReadSpool *spool;
    RunSender sender;
    uint64_t *shares, mean; /* in pairs */
    uint64_t handed_on;     /* by the lower ranks and this one */
    size_t taker;
    uint64_t lacked; /* by the ranks below the taker */
} Balance;

static uint64_t lack_of(const Balance *balance, size_t rank)
{
    return balance->mean - min_u64(balance->shares[rank], balance->mean);
}

static skerry_status hand_on_page(void *state, const Pair *pairs, size_t count)
{
    Balance *balance = state;
    for (; balance->taker + 1 < balance->sender.ranks &&
           balance->lacked + lack_of(balance, balance->taker) <= balance->handed_on;
         balance->taker++)
        balance->lacked += lack_of(balance, balance->taker);
    balance->handed_on += count;
    Run run;
    for (RunWalk walk = run_walk(pairs, count); run_walk_next(&walk, &run);)
        TRY(run_send(&balance->sender, balance->taker, &run));
    return SKERRY_OK;
}

static skerry_status hand_on(void *state)
{
    Balance *balance = state;
    Workspace *work = balance->spool->work;
    for (int rank = 0; rank < work->comm->rank; rank++)
        balance->handed_on += balance->shares[rank] - min_u64(balance->shares[rank], balance->mean);
    if (lack_of(balance, (size_t)work->comm->rank) > 0)
        return SKERRY_OK;
    return read_spool_drain(balance->spool, balance->mean + store_page_pairs(work->store),
                            &balance->sender, hand_on_page, balance);
}

static skerry_status balance_shares(Balance *balance)
{
    ReadSpool *spool = balance->spool;
    Workspace *work = spool->work;
    uint64_t total = 0;
    uint64_t most = 0;
    TRY(comm_gather(work->comm, buckets_pairs(&spool->runs), balance->shares));
    for (int rank = 0; rank < work->comm->size; rank++) {
        total += balance->shares[rank];
        most = max_u64(most, balance->shares[rank]);
    }
    balance->mean = divide_up(total, (uint64_t)work->comm->size);
    if (most - balance->mean <= balance->mean / TOLERATED_EXCESS_DIVISOR)
        return SKERRY_OK;
    progress_begin(work->progress, "sharing", most - balance->mean + 1);
    TRY(buckets_start(&spool->runs, 1));
    TRY(runs_exchange(&balance->sender, work, &spool->runs, hand_on, balance));
    return buckets_seal(&spool->runs);
}

skerry_status read_spool_balance(ReadSpool *spool)
{
    Workspace *work = spool->work;
    Balance balance = {.spool = spool};
    TRY(buckets_seal(&spool->runs));
    TRY_ALLOC(work->budget, balance.shares, (size_t)work->comm->size);
    skerry_status status = balance_shares(&balance);
    budget_free(work->budget, balance.shares);
    return status;
}
