import type { StatusText } from '../core/status/status.js';
import type { Result, SerializedReferral } from '../protocol/dreg/entities.js';
import type { Layout } from './table/shape.js';

/** One fact from a data file. Every `name` is canonical. */
export type SourceRecord = { line: number } & (
  | { type: 'zone'; name: string; delegations: boolean; serial?: number }
  | { type: 'delegation'; name: string; server: string }
  /** Many names directly under a zone that the file has delegations in, as the codec packs them. */
  | { type: 'labels'; name?: undefined; zone: string; labels: Int32Array }
  | { type: 'address'; name: string; address: string }
  /** `cells` is the row that it came from. */
  | {
      type: 'listing';
      name: string;
      stated: StatusText;
      /** Whether its table has a column of statuses, so that an empty cell means that it has none. */
      hasStatusColumn?: boolean;
      created?: string;
      expires?: string;
      cells?: string[];
      layout?: Layout;
      /** Whether the row is the last, and has no line end. */
      isUnterminated?: boolean;
    }
  /** `name` may be a bare label. With `inUse`, no list reserves it, but its zone has records at or below it. */
  | { type: 'reserved'; name: string; inUse?: boolean }
  /** `name` is the domain that the entity shows to be taken, if there is one. */
  | { type: 'entity'; name?: string; entity: Result | SerializedReferral }
);

export type DateOrder = 'dmy' | 'mdy';

/** What a reader may ask of the file it reads. */
export interface FileContext {
  /** Whether it is a list of reserved names, in which a bare label is an entry. */
  readonly reserved: boolean;
  /** Whether it is such a list with prices. */
  readonly priced: boolean;
  /** Whether the entries of that list are zones. */
  readonly listsZones: boolean;
  /** The zones that the operator named. */
  readonly givenZones: readonly string[];
  /** Undefined if the file has to show it. */
  readonly dateOrder: DateOrder | undefined;
  /** The heading of the column that marks the rows to leave out. */
  readonly withdrawnColumn: string | undefined;
  /** If set, a domain yields one delegation with no server, and dates and glue yield nothing. */
  readonly namesOnly: boolean;
  /** If set too, plain delegations may come as records of the type `labels`. */
  readonly packsLabels: boolean;
  isZone(name: string): boolean;
  /** The file's text once more. Undefined for a pipe. */
  reread(): AsyncIterable<string> | undefined;
  warn(line: number, message: string): void;
  /** Takes the names in text that is not data, and warns of each that lies in a served zone. */
  doubt(line: number, text: string, where: string): void;
  /** Reports a line that can be left out, and keeps the names in `text` taken. Throws unless such lines are skipped. */
  bad(line: number, reason: string, text?: string): void;
  /** An error past which the file cannot be trusted. */
  fatal(line: number, reason: string): Error;
}

/** Turns decoded text, with `\n` for every line end, into records. */
export type Reader = (text: AsyncIterable<string>, context: FileContext) => AsyncGenerator<SourceRecord[]>;

export interface Format {
  read: Reader;
  /** For a file that was refused: makes a function that gives, line by line, the text that may hold its names. */
  skim(context: FileContext): (line: string) => string;
}
