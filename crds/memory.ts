import type { Pool } from './pool.ts';

const MIB = 1024 * 1024;
/** What a buffered record costs beyond its own bytes, with its key's queue. */
const RECORD_OVERHEAD_BYTES = 512;

export interface SidecarMemory {
  requestBytes: number;
  limitBytes: number;
  /** For `--max-old-space-size`. Records live on the heap. */
  heapMiB: number;
}

/** The sidecar's default memory settings, which follow from its buffer. */
export function sidecarMemory(buffer: Pool['buffer']): SidecarMemory {
  const bufferMiB = Math.ceil((buffer.bytes + buffer.records * RECORD_OVERHEAD_BYTES) / MIB);
  // The heap also holds the program, the index of parked records, and garbage between collections.
  const heapMiB = 128 + 2 * bufferMiB;
  // Outside it are Node itself, fetch answers and one inflated batch.
  return { requestBytes: (96 + bufferMiB) * MIB, limitBytes: (heapMiB + 256) * MIB, heapMiB };
}
