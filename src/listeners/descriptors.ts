// With no descriptor left, Node accepts a connection and closes it in silence, which a WHOIS client may take for
// "available". So the TCP ports of a process count their sockets together, and turn peers away before that.

import { readFileSync } from 'node:fs';
import type { Socket } from 'node:net';

/** The share of the limit up to which a socket may stay. The last eighth is for files, threads and databases. */
const SHARES = { serve: 3 / 4, linger: 7 / 8 };

let limit: number | undefined;
let held = 0;

function readLimit(): number {
  try {
    return Number(/^Max open files +(\d+)/m.exec(readFileSync('/proc/self/limits', 'utf8'))?.[1] ?? Infinity);
  } catch {
    return Infinity;
  }
}

export function countSocket(socket: Socket): void {
  held++;
  socket.once('close', () => held--);
}

export function hasDescriptorsTo(use: keyof typeof SHARES): boolean {
  limit ??= readLimit();
  return held <= SHARES[use] * limit;
}
