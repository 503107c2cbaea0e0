// The packet loop works inside one buffer, by offsets: a view of a part of it would be an allocation.

import { LIMITS } from '../../core/limits.js';
import { CODEC_BASE, LayoutField, RecordField } from '../codec/structs.js';

/** Packets received or sent in one system call. */
export const BATCH = 64;
/** Room for a run of datagrams that the kernel hands over as one. Not a multiple of 4096, so that requests do not compete for one cache set. */
export const REQUEST_STRIDE = 65_536 + 320;
/** A request is cut off here, which is enough to see that it is too long. */
export const MAX_REQUEST = LIMITS.packetOctets + 1;
/** What follows each datagram that is to be sent: room for padding, and for a word that is written past it. */
export const GAP = LIMITS.paddingOctets + 8;
/** The longest reply that is worth deflating. */
export const MAX_PLAIN = 262_144;
/** The longest result set that the loop keeps. */
export const MAX_RESULT_SET = 32_768;
/** Past this, no better deflating could make a reply fit. */
export const MAX_DEFLATED = 3 * LIMITS.packetOctets;

const SLACK = 64;

/** Replies follow one another from here. The last may be a long one, with nine bits for an octet, that will not be sent. */
export const REPLIES = BATCH * REQUEST_STRIDE;
export const INFLATED = REPLIES + BATCH * (LIMITS.packetOctets + GAP) + (9 * MAX_PLAIN) / 8 + SLACK;
/** The requests in hand are inflated one behind the other. One more is taken while they end before this. */
export const INFLATED_FULL = INFLATED + LIMITS.inflatedOctets;
export const INFLATED_REFUSED = INFLATED_FULL + LIMITS.inflatedOctets + SLACK;
export const DEFLATED = INFLATED_REFUSED + LIMITS.inflatedOctets + SLACK;
export const DEFLATED_AGAIN = DEFLATED + MAX_DEFLATED + SLACK;
export const LAYOUTS = DEFLATED_AGAIN + MAX_DEFLATED + SLACK;
export const LAYOUT_COUNT = 8;
/** One more request is taken while those in hand have fewer names than this. */
export const GROUP = 64;
export const RECORDS = LAYOUTS + LAYOUT_COUNT * LayoutField.Size;
export const RECORD_COUNT = GROUP + LIMITS.searchSets;
/** What fills the text holes of the reply in hand. */
export const TEXTS = RECORDS + RECORD_COUNT * RecordField.Size;
export const TEMPLATES = TEXTS + MAX_PLAIN + SLACK;
export const TEMPLATE_OCTETS = CODEC_BASE - SLACK - TEMPLATES;

export function viewOf(bytes: Uint8Array): DataView {
  return new DataView(bytes.buffer, bytes.byteOffset, bytes.byteLength);
}
