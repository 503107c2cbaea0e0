import type { Transport } from '../protocol/iris/uri.js';

/** One message on the wire, decoded. */
export interface TraceEvent {
  direction: 'sent' | 'received';
  transport: Transport;
  /** `HOST:PORT` */
  server: string;
  /** The descriptor or the size, in words. */
  summary: string;
  xml: string;
}

export type Trace = (event: TraceEvent) => void;
