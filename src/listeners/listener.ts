import type { Checker } from '../core/checker.js';
import type { Counters } from '../core/counters.js';
import type { DatasetPatch } from '../core/dataset.js';
import type { Log } from '../core/log.js';
import type { Address } from '../core/net/address.js';
import type { Details } from '../protocol/dchk/render.js';
import type { IrisService } from '../protocol/iris/service.js';
import type { Admission } from './admission/admission.js';

/** A port on which questions come in. */
export interface Listener {
  /** For one that answers only some time after `listen` has resolved. */
  readonly started?: Promise<void>;
  /** Resolves to the bound port. */
  listen(ip: string, port: number): Promise<number>;
  /** Answers what was already taken in, then stops. */
  close(): Promise<void>;
  /** Only for a listener that keeps copies on other threads. Resolves once they have the patch, or else the present settings. */
  update?(patch?: DatasetPatch): Promise<void>;
  /** For the log and the metrics. */
  status?(): { connections?: number; engine?: string };
}

/** For BEEP, WHOIS and EPP, each of which counts its own connections. Times are in milliseconds. */
export interface SessionLimits {
  max: number;
  perAddress: number;
  idleTimeout: number;
  handshakeTimeout: number;
}

/** What the server lends to a listener. Read its members for each use, so that a reload takes effect. */
export interface ListenerContext {
  readonly checker: Checker<Details>;
  readonly service: IrisService;
  readonly admission: Admission;
  readonly counters: Counters;
  readonly log: Log;
  /** The local zones, and those that upstreams serve. The array is the same until they change. */
  readonly zones: () => readonly string[];
  readonly healthOf: (zone: string) => { state: 'on-sale' | 'off-sale'; ageSeconds: number | undefined };
  /** Whether a connection from this address begins with a PROXY header. */
  readonly isProxy: (address: Address) => boolean;
  /** What the store has of a taken name, if there is a store and it can tell just now. */
  readonly details: (name: string) => Promise<Details | undefined> | undefined;
  /** A block of counters for another thread of this listener. */
  readonly createCounters: () => Counters;
}
