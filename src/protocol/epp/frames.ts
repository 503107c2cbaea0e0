// RFC 5734 4: each message follows four octets that give the length of both.

import { ProtocolError } from '../../core/errors.js';
import { LIMITS } from '../../core/limits.js';

const HEADER = 4;

export function writeFrame(xml: string): Buffer {
  const frame = Buffer.allocUnsafe(HEADER + Buffer.byteLength(xml));
  frame.writeUint32BE(frame.length);
  frame.write(xml, HEADER);
  return frame;
}

/** Throws a ProtocolError at a length that cannot be right. A last frame that is cut is left out. */
export async function* readFrames(chunks: AsyncIterable<Buffer>): AsyncGenerator<Buffer> {
  let held: Buffer[] = [];
  let size = 0;
  let needed = HEADER;
  for await (const chunk of chunks) {
    held.push(chunk);
    size += chunk.length;
    if (size < needed) continue;
    let rest = held.length === 1 ? chunk : Buffer.concat(held);
    needed = lengthIn(rest);
    while (rest.length >= needed) {
      yield rest.subarray(HEADER, needed);
      rest = rest.subarray(needed);
      needed = lengthIn(rest);
    }
    held = rest.length > 0 ? [rest] : [];
    size = rest.length;
  }
}

function lengthIn(bytes: Buffer): number {
  if (bytes.length < HEADER) return HEADER;
  const length = bytes.readUint32BE();
  if (length > HEADER && length <= LIMITS.eppFrameOctets) return length;
  throw new ProtocolError(`a frame has from ${HEADER + 1} to ${LIMITS.eppFrameOctets} octets`);
}
