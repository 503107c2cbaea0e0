import { LIMITS } from '../../core/limits.js';
import { DEFAULT_LENGTH } from './wire.js';

/** What a request says about how to reply. */
export interface ReplyTerms {
  draft: boolean;
  id: number;
  /** Counts the whole UDP packet. */
  maxLength: number;
  acceptsDeflate: boolean;
  /** Whether the request's DEFLATE was in a zlib wrapper. */
  wrapped: boolean;
}

/** A request in hand. These objects are reused, and their ranges are in packet memory. */
export class Envelope implements ReplyTerms {
  draft = false;
  id = 0;
  maxLength = 0;
  acceptsDeflate = false;
  wrapped = false;
  /** Whether the scanner has found the control `<estimate/>`. */
  isEstimate = false;
  authorityStart = 0;
  authorityEnd = 0;
  /** The XML, inflated if it came deflated. */
  start = 0;
  end = 0;
  /** How many octets it made us inflate. */
  inflated = 0;
}

export function allowedLength(requested: number): number {
  return requested === 0 ? DEFAULT_LENGTH : Math.min(requested, LIMITS.packetOctets);
}
