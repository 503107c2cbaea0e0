import { DchkdError } from './errors.js';

type LogMethod = { (message: string): void; (fields: object, message: string): void };

/** Nothing that a client sent belongs in a log. */
export type Log = Record<'debug' | 'info' | 'warn' | 'error', LogMethod>;

/** Any failure as log fields. */
export function describeFailure(error: unknown): object {
  return error instanceof DchkdError ? { reason: error.message } : describeBug(error);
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

/** Hears how a load goes. */
export interface LoadObserver {
  onWarning(message: string): void;
  /** `share` is from 0 to 1, over all files. */
  /** The share of a pipe is not known. */
  onProgress: (path: string, share: number | undefined) => void;
}
