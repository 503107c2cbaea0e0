import type { ReasonCode } from '../../core/reasons.js';

export interface HttpReply {
  status: number;
  type: string;
  body: string | Buffer;
  /** In place of the body: each is sent as soon as it is there. */
  parts?: Promise<string>[];
  /** The body's length, once it is counted. */
  octets?: number;
  headers?: Record<string, string>;
}

/** A request that gets an error status, and this message. */
export class HttpError extends Error {
  constructor(
    readonly status: number,
    message: string,
    readonly headers?: Record<string, string>,
    readonly code?: ReasonCode,
  ) {
    super(message);
  }
}

export function json(status: number, value: unknown, type = 'application/json'): HttpReply {
  return { status, type, body: JSON.stringify(value) };
}
