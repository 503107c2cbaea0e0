import { pino, type Logger } from 'pino';
import { LIMITS } from '../limits/fixed.js';
import { printable } from '../text.js';

export type Log = Logger;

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

/** JSON lines on standard output, at a bounded rate. Nothing that a client sent belongs in them. */
export function createLog(
  level: string,
  write: (line: string) => unknown = (line) => process.stdout.write(line),
): Log {
  let second = 0;
  let lines = 0;
  let suppressed = 0;
  const admit = (): boolean => {
    const now = Math.floor(Date.now() / 1000);
    if (now !== second) [second, lines] = [now, 0];
    if (++lines > LIMITS.logLinesPerSecond) suppressed++;
    return lines <= LIMITS.logLinesPerSecond;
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

/** An unexpected error as log fields. Its message may quote a request, so only its kind and place are kept. */
export function describeBug(error: unknown): { error: string; stack?: string } {
  if (!(error instanceof Error)) return { error: typeof error };
  return {
    error: error.name,
    stack: error.stack
      ?.split('\n')
      .filter((line) => /^\s+at /.test(line))
      .join('\n'),
  };
}
