/* The partitions of the journal and of applied board files. The firmware finds a failed write or erase when it reads back. */
#include "xsmc.h"
#include "xsHost.h"

#include "esp_partition.h"
#include "esp_rom_crc.h"

static const esp_partition_t *partitions[2];

/* The second is meant if the call has a true argument at that place. */
static const esp_partition_t **chosen(xsMachine *the, int place)
{
	return &partitions[xsmcArgc > place && xsmcTest(xsArg(place))];
}

void xs_railkeeper_openPartition(xsMachine *the)
{
	const char *name = xsmcToString(xsArg(0));
	const esp_partition_t *partition = esp_partition_find_first(ESP_PARTITION_TYPE_DATA, ESP_PARTITION_SUBTYPE_ANY, name);

	if (!partition)
		xsUnknownError("a partition is missing: check PARTITIONS_FILE");
	*chosen(the, 1) = partition;
	xsmcSetInteger(xsResult, partition->size);
}

void xs_railkeeper_readFlash(xsMachine *the)
{
	int offset = xsmcToInteger(xsArg(0));
	void *into;
	xsUnsignedValue length;

	xsmcGetBufferWritable(xsArg(1), &into, &length);
	/* Zeros pass for neither an entry nor erased flash; what the buffer held before might. */
	if (ESP_OK != esp_partition_read(*chosen(the, 2), offset, into, length))
		memset(into, 0, length);
}

void xs_railkeeper_writeFlash(xsMachine *the)
{
	int offset = xsmcToInteger(xsArg(0));
	void *bytes;
	xsUnsignedValue length;

	xsmcGetBufferReadable(xsArg(1), &bytes, &length);
	esp_partition_write(*chosen(the, 2), offset, bytes, length);
}

void xs_railkeeper_eraseFlash(xsMachine *the)
{
	const esp_partition_t *partition = *chosen(the, 1);

	esp_partition_erase_range(partition, xsmcToInteger(xsArg(0)) * partition->erase_size, partition->erase_size);
}

void xs_railkeeper_crc32(xsMachine *the)
{
	void *bytes;
	xsUnsignedValue length;

	xsmcGetBufferReadable(xsArg(0), &bytes, &length);
	xsmcSetUnsigned(xsResult, esp_rom_crc32_le(0, bytes, length));
}
