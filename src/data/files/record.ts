import type { Result, SerializedReferral } from '../../protocol/dreg/entities.js';
import type { StatusText } from '../../core/status/status.js';

/** One fact from a data file. Every `name` is canonical. */
export type SourceRecord = { line: number } & (
  | { type: 'zone'; name: string; delegations: boolean }
  | { type: 'delegation'; name: string; server: string }
  | { type: 'address'; name: string; address: string }
  | { type: 'listing'; name: string; stated: StatusText; created?: string; expires?: string }
  /** `name` may be a bare label. */
  | { type: 'reserved'; name: string }
  /** `name` is the domain that the entity shows to be taken, if there is one. */
  | { type: 'entity'; name?: string; entity: Result | SerializedReferral }
);

export type DateOrder = 'dmy' | 'mdy';

/** What a reader may ask of the file it reads. */
export interface FileContext {
  /** The zones that the operator named. */
  readonly givenZones: readonly string[];
  /** Undefined if the file has to show it. */
  readonly dateOrder: DateOrder | undefined;
  /** If set, a domain yields one delegation with no server, and dates and glue yield nothing. */
  readonly namesOnly: boolean;
  /** Reports a line that can be left out. Throws unless the operator chose to skip such lines. */
  bad(line: number, reason: string): void;
  /** An error past which the file cannot be trusted. */
  fatal(line: number, reason: string): Error;
}

/** Semaphore decoded text, with `\n` for every line end, into records. */
export type Reader = (text: AsyncIterable<string>, context: FileContext) => AsyncGenerator<SourceRecord[]>;
