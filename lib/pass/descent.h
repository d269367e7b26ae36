/* The way down, a step at a time.
 *
 * Cost of a step: a global sample, an exchange, the rounds of settle.h and a few reductions.
 */
#ifndef SKERRY_PASS_DESCENT_H
#define SKERRY_PASS_DESCENT_H

#include "lib/observe/recorder.h"
#include "lib/pass/pass_state.h"

/* Collective. Takes steps until none is left, or until *gives_up. */
skerry_status descent_run(Pass *pass, Recorder *recorder, bool *gives_up);

/* The steps, of a size that suits the buckets, for so many tuples on all ranks. */
uint64_t descent_steps_for(const Pass *pass, uint64_t tuples);

/* Replaces the open lists from `first` on by up to `lists` for the keys of `range`, which is
 * (least, greatest). They share a sorted sample of (key, 0) evenly, and a frequent key gets one to
 * itself. They are at least two if that many are asked for, and the range and the sample allow. */
skerry_status descent_redraw(Pass *pass, size_t first, Pair range, Block sample, size_t lists);

#endif
