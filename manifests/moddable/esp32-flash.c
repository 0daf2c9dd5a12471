/* The journal's partition. The journal finds a failed write or erase when it reads back. */
#include "xsmc.h"
#include "xsHost.h"

#include "esp_partition.h"
#include "esp_rom_crc.h"

static const esp_partition_t *partition;

void xs_railkeeper_openPartition(xsMachine *the)
{
	partition = esp_partition_find_first(ESP_PARTITION_TYPE_DATA, ESP_PARTITION_SUBTYPE_ANY, xsmcToString(xsArg(0)));
	if (!partition)
		xsUnknownError("no journal partition: check PARTITIONS_FILE");
	xsmcSetInteger(xsResult, partition->size);
}

void xs_railkeeper_readFlash(xsMachine *the)
{
	int offset = xsmcToInteger(xsArg(0));
	void *into;
	xsUnsignedValue length;

	xsmcGetBufferWritable(xsArg(1), &into, &length);
	/* Zeros pass for neither an entry nor erased flash; what the buffer held before might. */
	if (ESP_OK != esp_partition_read(partition, offset, into, length))
		memset(into, 0, length);
}

void xs_railkeeper_writeFlash(xsMachine *the)
{
	int offset = xsmcToInteger(xsArg(0));
	void *bytes;
	xsUnsignedValue length;

	xsmcGetBufferReadable(xsArg(1), &bytes, &length);
	esp_partition_write(partition, offset, bytes, length);
}

void xs_railkeeper_eraseFlash(xsMachine *the)
{
	esp_partition_erase_range(partition, xsmcToInteger(xsArg(0)) * partition->erase_size, partition->erase_size);
}

void xs_railkeeper_crc32(xsMachine *the)
{
	void *bytes;
	xsUnsignedValue length;

	xsmcGetBufferReadable(xsArg(0), &bytes, &length);
	xsmcSetUnsigned(xsResult, esp_rom_crc32_le(0, bytes, length));
}
