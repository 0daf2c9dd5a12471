/*
 * The clock, and the loop that runs the firmware's steps and hands it console input. The SDK's own
 * timers count whole ticks, and a turn of its event loop costs more than a short step. So one SDK
 * timer enters this loop at each tick, and the loop stays while a step is due within the next.
 */
#include "xsmc.h"
#include "xsHost.h"
#include "modTimer.h"

#include "esp_rom_sys.h"
#include "esp_timer.h"

#include "esp32-heap.h"
#include "esp32-loop.h"

#define TICK_US 1000
/* Our choice: the SDK's event loop gets a turn this often, for its own watchdog and messages. */
#define LONGEST_STAY_US 20000
#define NEVER INT64_MAX

static xsMachine *machine;
static Callback step;
static int64_t dueUs = NEVER;

/* Returns whether a step is due within a tick. */
static bool runSteps(xsMachine *the)
{
	int64_t nowUs = esp_timer_get_time(), leaveUs = nowUs + LONGEST_STAY_US;

	do {
		if (dueUs <= nowUs) {
			dueUs = NEVER;
			xsCallFunction0(step.function, xsUndefined);
			railkeeperCollect(the, dueUs - esp_timer_get_time());
		}
		railkeeperDeliverInput(the);
		nowUs = esp_timer_get_time();
	} while (dueUs < nowUs + TICK_US && nowUs < leaveUs);
	return dueUs < nowUs + TICK_US;
}

static void onTick(modTimer timer, void *unused, int unusedSize)
{
	xsBeginHost(machine);
	modTimerReschedule(timer, runSteps(the) ? 0 : 1, 1);
	xsEndHost(machine);
}

void railkeeperKeep(xsMachine *the, Callback *callback, xsSlot function)
{
	if (!machine && !modTimerAdd(0, 1, onTick, NULL, 0))
		xsUnknownError("no memory for a timer");
	machine = the;
	if (callback->isSet)
		xsForget(callback->function);
	callback->function = function;
	callback->isSet = true;
	xsRemember(callback->function);
}

/* Never an XS integer, which would make the first 35 minutes faster than all the rest. */
void xs_railkeeper_nowUs(xsMachine *the)
{
	xsmcSetNumber(xsResult, esp_timer_get_time());
}

void xs_railkeeper_wakeAfter(xsMachine *the)
{
	/* A fraction is rounded up. */
	int64_t us = xsIntegerType == xsmcTypeOf(xsArg(0)) ? xsmcToInteger(xsArg(0)) : (int64_t)xsmcToNumber(xsArg(0)) + 1;

	dueUs = us > 0 ? esp_timer_get_time() + us : 0;
	railkeeperKeep(the, &step, xsArg(1));
}

void xs_railkeeper_delayUs(xsMachine *the)
{
	esp_rom_delay_us(xsmcToInteger(xsArg(0)));
}
