// The packet loop works inside one buffer, by offsets: a view of a part of it would be an allocation.

import { LIMITS } from '../../core/limits.js';

/** Packets received or sent in one system call. */
export const BATCH = 64;
/** Room for one request. Not a multiple of 4096, so that requests do not compete for one cache set. */
export const REQUEST_STRIDE = 4160;
/** The longest reply that is worth deflating. */
export const MAX_PLAIN = 262_144;
/** The longest result set that the loop writes, and so the room that it needs. */
export const MAX_RESULT_SET = 32_768;
/** Past this, no better deflating could make a reply fit. */
export const MAX_DEFLATED = 3 * LIMITS.packetOctets;

const SLACK = 64;

/** Replies follow one another from here. The last may be a long one that has yet to be deflated. */
export const REPLIES = BATCH * REQUEST_STRIDE;
export const INFLATED = REPLIES + BATCH * LIMITS.packetOctets + MAX_PLAIN + MAX_RESULT_SET + SLACK;
export const DEFLATED = INFLATED + LIMITS.inflatedOctets + SLACK;
export const DEFLATED_AGAIN = DEFLATED + MAX_DEFLATED + SLACK;

export function createPacketMemory(): Buffer<ArrayBuffer> {
  return Buffer.alloc(DEFLATED_AGAIN + MAX_DEFLATED + SLACK);
}

export function viewOf(bytes: Uint8Array): DataView {
  return new DataView(bytes.buffer, bytes.byteOffset, bytes.byteLength);
}
