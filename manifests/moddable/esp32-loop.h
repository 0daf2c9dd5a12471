/* What the firmware's loop and the console know of each other. */
#pragma once

#include <stdbool.h>
#include "xsmc.h"

typedef struct {
	xsSlot function;
	bool isSet;
} Callback;

/* Keeps a function from the garbage collector, in place of the last one, and makes sure that the loop runs. */
void railkeeperKeep(xsMachine *the, Callback *callback, xsSlot function);

/* Hands the listener one piece of the console's input, if any has come. */
void railkeeperDeliverInput(xsMachine *the);
