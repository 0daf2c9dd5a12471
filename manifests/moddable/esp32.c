#include "xsmc.h"
#include "xsHost.h"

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
		return "brown-out";
	case ESP_RST_SW:
		return "software";
	case ESP_RST_PANIC:
		return "panic";
	case ESP_RST_INT_WDT:
	case ESP_RST_TASK_WDT:
	case ESP_RST_WDT:
		return "watchdog";
	default:
		return "unknown";
	}
}

void xs_railkeeper_resetReason(xsMachine *the)
{
	xsmcSetString(xsResult, (char *)reasonName(esp_reset_reason()));
}
