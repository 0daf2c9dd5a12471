/* The watchdog, restarts and their causes, and the size of XS's heap. */
#include "xsmc.h"
#include "xsHost.h"

#include "esp_attr.h"
#include "esp_heap_caps.h"
#include "esp_system.h"
#include "esp_task_wdt.h"

/*
 * The SDK's event loop feeds the task watchdog for its own task whatever the firmware does.
 * A "user" is a second subscription, which only the firmware feeds.
 */
static esp_task_wdt_user_handle_t watchdog;

void xs_railkeeper_startWatchdog(xsMachine *the)
{
	if (!watchdog && ESP_OK != esp_task_wdt_add_user("railkeeper", &watchdog))
		xsUnknownError("no task watchdog: check SDKCONFIGPATH");
}

void xs_railkeeper_feedWatchdog(xsMachine *the)
{
	esp_task_wdt_reset_user(watchdog);
}

static const char *reasonName(esp_reset_reason_t reason)
{
	switch (reason) {
	case ESP_RST_POWERON:
		return "power-on";
	case ESP_RST_BROWNOUT:
	case ESP_RST_PWR_GLITCH:
		return "brown-out";
	case ESP_RST_SW:
		return "software";
	case ESP_RST_PANIC:
	case ESP_RST_CPU_LOCKUP:
		return "panic";
	case ESP_RST_INT_WDT:
	case ESP_RST_TASK_WDT:
	case ESP_RST_WDT:
		return "watchdog";
	case ESP_RST_USB:
	case ESP_RST_JTAG:
		return "debugger";
	default:
		return "unknown";
	}
}

void xs_railkeeper_resetReason(xsMachine *the)
{
	xsmcSetString(xsResult, (char *)reasonName(esp_reset_reason()));
}

void xs_railkeeper_restart(xsMachine *the)
{
	esp_restart();
}

#define NOTE_BYTES 96
#define NOTE_MARK 0x524B4E31

/* A restart leaves this memory as it was. After a power-on it holds anything. */
static RTC_NOINIT_ATTR uint32_t noteMark;
static RTC_NOINIT_ATTR char note[NOTE_BYTES];

void xs_railkeeper_leaveNote(xsMachine *the)
{
	const char *text = xsmcToString(xsArg(0));
	int length;

	for (length = 0; length < NOTE_BYTES - 1 && text[length]; length++) {
		unsigned char byte = (unsigned char)text[length];
		note[length] = (byte >= ' ' && byte <= '~') ? (char)byte : '?';
	}
	note[length] = 0;
	noteMark = NOTE_MARK;
}

void xs_railkeeper_takeNote(xsMachine *the)
{
	/* An abort ends in esp_restart, or in a panic if XS fails again on the way there. */
	esp_reset_reason_t reason = esp_reset_reason();
	int isOurs = NOTE_MARK == noteMark && (ESP_RST_SW == reason || ESP_RST_PANIC == reason);

	noteMark = 0;
	note[NOTE_BYTES - 1] = 0;
	if (isOurs)
		xsmcSetString(xsResult, note);
}

/* Our choice: for the drivers, and for XS to add to either of its heaps twice. */
#define SPARE_BYTES (24 * 1024)
/* Each collection visits every slot, so more than this would only make it longer. */
#define MOST_ADDED_SLOTS 4096

/* In xsMemory.c. The SDK splits the request over as many free blocks as it needs. */
extern void fxGrowSlots(xsMachine *the, int32_t count);

/*
 * XS adds slots only when few are left after a collection, and so collects ever more often as the
 * firmware's needs near the manifest's figure. The manifest cannot ask for more than fits one block
 * of RAM. This adds what this chip has left.
 */
void xs_railkeeper_growHeap(xsMachine *the)
{
	int count = ((int)heap_caps_get_free_size(MALLOC_CAP_8BIT) - SPARE_BYTES) / (int)sizeof(xsSlot);

	if (count > 1)
		fxGrowSlots(the, count < MOST_ADDED_SLOTS ? count : MOST_ADDED_SLOTS);
}
