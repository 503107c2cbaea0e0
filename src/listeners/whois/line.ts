import type { Socket } from 'node:net';
import { LIMITS } from '../../core/limits.js';

/** Why there is no line. */
export type NoLine = { code: 'too-long' | 'timed-out' };

/** A peer's first line, which may also end with its side of the connection. */
export function readLine(socket: Socket, limitMs: number): Promise<string | NoLine> {
  socket.allowHalfOpen = true;
  return new Promise((resolve) => {
    let held: Buffer = Buffer.alloc(0);
    const finish = (line: string | NoLine): void => {
      clearTimeout(timer);
      socket.off('data', onData);
      resolve(line);
    };
    const onData = (chunk: Buffer): void => {
      held = held.length === 0 ? chunk : Buffer.concat([held, chunk]);
      const end = held.indexOf(0x0a);
      if ((end < 0 ? held.length : end) > LIMITS.whoisLineOctets) finish({ code: 'too-long' });
      else if (end >= 0) finish(held.toString('utf8', 0, end));
    };
    const timeOut = (): void => finish({ code: 'timed-out' });
    const timer = setTimeout(timeOut, limitMs);
    socket
      .on('data', onData)
      .on('end', () => finish(held.toString()))
      .on('close', timeOut);
  });
}
