// Eight tables, for eight bytes a step: several times as fast as the one in kafkajs, and every fetched byte passes here.
const TABLES = new Int32Array(8 * 256);
const at = (index: number): number => TABLES[index] as number;

for (let byte = 0; byte < 256; byte++) {
  let crc = byte;
  for (let bit = 0; bit < 8; bit++) crc = crc & 1 ? (crc >>> 1) ^ 0x82f63b78 : crc >>> 1;
  TABLES[byte] = crc;
}
for (let index = 256; index < TABLES.length; index++) {
  TABLES[index] = (at(index - 256) >>> 8) ^ at(at(index - 256) & 0xff);
}

/** The Castagnoli checksum that guards a record batch, as a signed 32-bit number. */
export function crc32c(data: Uint8Array): number {
  const view = new DataView(data.buffer, data.byteOffset, data.length);
  let crc = -1;
  let index = 0;
  for (; index + 8 <= data.length; index += 8) {
    const low = crc ^ view.getInt32(index, true);
    const high = view.getInt32(index + 4, true);
    crc =
      at(1792 + (low & 0xff)) ^
      at(1536 + ((low >>> 8) & 0xff)) ^
      at(1280 + ((low >>> 16) & 0xff)) ^
      at(1024 + (low >>> 24)) ^
      at(768 + (high & 0xff)) ^
      at(512 + ((high >>> 8) & 0xff)) ^
      at(256 + ((high >>> 16) & 0xff)) ^
      at(high >>> 24);
  }
  for (; index < data.length; index++) crc = (crc >>> 8) ^ at((crc ^ view.getUint8(index)) & 0xff);
  return ~crc;
}
