import { pino, type Logger } from 'pino';
import { LIMITS } from '../core/limits.js';
import { printable } from '../core/text.js';

const UNSHOWN = ['level', 'time', 'msg', 'try'];

/** A log line for a person at a terminal. */
function prettify(line: string): string {
  const entry = JSON.parse(line) as Record<string, unknown> & { level: string; msg: string; try?: string };
  const fields = Object.entries(entry).filter(([key]) => !UNSHOWN.includes(key));
  const text = [
    entry.level.padEnd(5),
    entry.msg,
    ...fields.map(([key, value]) => ` ${key}=${String(value)}`),
  ].join(' ');
  return `${printable(text)}\n${entry.try ? `\nTry:  ${entry.try}\n` : ''}`;
}

/** JSON lines on standard output, at a bounded rate. */
export function createLog(
  level: string,
  write: (line: string) => unknown = (line) => process.stdout.write(line),
): Logger {
  let second = 0;
  let lines = 0;
  let suppressed = 0;
  const admit = (): boolean => {
    const now = Math.floor(Date.now() / 1000);
    if (now !== second) {
      second = now;
      lines = 0;
    }
    const hasRoom =
      ++lines <= LIMITS.logLinesPerSecond && process.stdout.writableLength < LIMITS.pendingLogOctets;
    if (!hasRoom) suppressed++;
    return hasRoom;
  };
  return pino(
    {
      level,
      base: undefined,
      timestamp: pino.stdTimeFunctions.isoTime,
      formatters: { level: (label) => ({ level: label }) },
      mixin() {
        const fields = suppressed > 0 ? { suppressed } : {};
        suppressed = 0;
        return fields;
      },
      hooks: {
        logMethod(args, method) {
          if (admit()) method.apply(this, args);
        },
      },
    },
    { write: (line) => void write(process.stdout.isTTY ? prettify(line) : line) },
  );
}
