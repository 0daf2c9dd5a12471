/* What only an image with an app needs: the mark that tells of a restart inside it, and PWM. */
#include "xsmc.h"
#include "xsHost.h"

#include "driver/ledc.h"
#include "esp_attr.h"
#include "esp_system.h"

#define INSIDE 0x524B4131

/* A restart leaves this memory as it was. After a power-on it holds anything. */
static RTC_NOINIT_ATTR uint32_t mark;

void xs_railkeeper_markApp(xsMachine *the)
{
	mark = xsmcTest(xsArg(0)) ? INSIDE : 0;
}

void xs_railkeeper_takeAppMark(xsMachine *the)
{
	/* A reset over USB comes from outside, whatever the app was doing. */
	esp_reset_reason_t reason = esp_reset_reason();

	xsmcSetBoolean(xsResult, INSIDE == mark && ESP_RST_USB != reason && ESP_RST_JTAG != reason);
	mark = 0;
}

#define FULL_DUTY 1024

static uint32_t dutyOf(xsMachine *the, xsSlot percent)
{
	return (uint32_t)(xsmcToNumber(percent) * FULL_DUTY / 100 + 0.5);
}

/*
 * Each output has a timer and a channel of its own, with the same number. The SDK's own PWM class is
 * not used, since it opens at a duty of 0, which would stop a fan.
 */
void xs_railkeeper_openPwm(xsMachine *the)
{
	static int opened;
	int pin = xsmcToInteger(xsArg(0));
	ledc_timer_config_t timer = {
		.speed_mode = LEDC_LOW_SPEED_MODE,
		.duty_resolution = LEDC_TIMER_10_BIT,
		.timer_num = opened,
		.freq_hz = xsmcToInteger(xsArg(1)),
		.clk_cfg = LEDC_USE_APB_CLK,
	};
	ledc_channel_config_t channel = {
		.gpio_num = pin,
		.speed_mode = LEDC_LOW_SPEED_MODE,
		.channel = opened,
		.timer_sel = opened,
		.duty = dutyOf(the, xsArg(2)),
	};

	if (ESP_OK != ledc_timer_config(&timer) || ESP_OK != ledc_channel_config(&channel))
		xsRangeError("pin %d cannot have that PWM", pin);
	xsmcSetInteger(xsResult, opened++);
}

void xs_railkeeper_setDuty(xsMachine *the)
{
	ledc_channel_t channel = xsmcToInteger(xsArg(0));

	ledc_set_duty(LEDC_LOW_SPEED_MODE, channel, dutyOf(the, xsArg(1)));
	ledc_update_duty(LEDC_LOW_SPEED_MODE, channel);
}
