/* The watchdog, restarts and their causes, and the unit's id. */
#include "xsmc.h"
#include "xsHost.h"

#include "esp_attr.h"
#include "esp_heap_caps.h"
#include "esp_mac.h"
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

#define MAC_BYTES 6

void xs_railkeeper_unitId(xsMachine *the)
{
	/* The driver may write eight bytes, on a chip that has an IEEE 802.15.4 radio. */
	uint8_t mac[8];
	char text[3 * MAC_BYTES] = "";

	if (ESP_OK == esp_efuse_mac_get_default(mac)) {
		for (int at = 0; at < 3 * MAC_BYTES - 1; at++)
			text[at] = 2 == at % 3 ? ':' : "0123456789abcdef"[(mac[at / 3] >> (at % 3 ? 0 : 4)) & 15];
	}
	xsmcSetString(xsResult, text);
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

static void leaveNote(const char *text)
{
	int length;

	for (length = 0; length < NOTE_BYTES - 1 && text[length]; length++) {
		unsigned char byte = (unsigned char)text[length];
		note[length] = (byte >= ' ' && byte <= '~') ? (char)byte : '?';
	}
	note[length] = 0;
	noteMark = NOTE_MARK;
}

void xs_railkeeper_leaveNote(xsMachine *the)
{
	leaveNote(xsmcToString(xsArg(0)));
}

/* XS needs a chunk to call the abort hook. With none, it aborts again and again until the chip panics. */
static void onNoMemory(size_t bytes, uint32_t capabilities, const char *caller)
{
	if (NOTE_MARK != noteMark)
		leaveNote("memory full");
}

void xs_railkeeper_takeNote(xsMachine *the)
{
	/* An abort ends in esp_restart, or in a panic if XS fails again on the way there. */
	esp_reset_reason_t reason = esp_reset_reason();
	int isOurs = NOTE_MARK == noteMark && (ESP_RST_SW == reason || ESP_RST_PANIC == reason);

	noteMark = 0;
	heap_caps_register_failed_alloc_callback(onNoMemory);
	note[NOTE_BYTES - 1] = 0;
	if (isOurs)
		xsmcSetString(xsResult, note);
}
