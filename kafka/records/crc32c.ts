// Sixteen tables, for sixteen bytes a step: every fetched byte passes here, and Node has no CRC-32C of its own.
const TABLES = makeTables(16);

function makeTables(count: number): Int32Array {
  const tables = new Int32Array(count * 256);
  for (let byte = 0; byte < 256; byte++) {
    let crc = byte;
    for (let bit = 0; bit < 8; bit++) crc = crc & 1 ? (crc >>> 1) ^ 0x82f63b78 : crc >>> 1;
    tables[byte] = crc;
  }
  for (let index = 256; index < tables.length; index++) {
    const before = tables[index - 256] as number;
    tables[index] = (before >>> 8) ^ (tables[before & 0xff] as number);
  }
  return tables;
}

/** The Castagnoli checksum that guards a record batch, as a signed 32-bit number. */
export function crc32c(data: Uint8Array): number {
  const { length } = data;
  const view = new DataView(data.buffer, data.byteOffset, length);
  // The bundler makes variables of a module's constants and functions, and V8 would load and check those at each use.
  const tables = TABLES;
  /** What a word adds to the checksum, when `after` bytes of the step follow it. */
  const part = (word: number, after: number): number =>
    (tables[(after + 3) * 256 + (word & 0xff)] as number) ^
    (tables[(after + 2) * 256 + ((word >>> 8) & 0xff)] as number) ^
    (tables[(after + 1) * 256 + ((word >>> 16) & 0xff)] as number) ^
    (tables[after * 256 + (word >>> 24)] as number);
  let crc = -1;
  let index = 0;
  for (; index + 16 <= length; index += 16) {
    crc =
      part(view.getInt32(index + 12, true), 0) ^
      part(view.getInt32(index + 8, true), 4) ^
      part(view.getInt32(index + 4, true), 8) ^
      part(view.getInt32(index, true) ^ crc, 12);
  }
  for (; index < length; index++) crc = (crc >>> 8) ^ (tables[(crc ^ view.getUint8(index)) & 0xff] as number);
  return ~crc;
}
