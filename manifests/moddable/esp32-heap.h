#pragma once

#include <stdint.h>

/*
 * Collects garbage between two steps, so that none has to stop for it: if the next step might find
 * no room, or if the heap is half full and that step is far enough off.
 */
void railkeeperCollect(void *machine, int64_t idleUs);
