import type { Secret } from '../secret.js';

export interface SqlSource {
  url: string;
  password: Secret;
}

/** The database at one moment. */
export interface Moment {
  /** By its own clock, the time up to which it has every commit. */
  time: number;
  /** How far that is behind its present: more than 0 on a replica. */
  lagMs: number;
  /** Some id for each open transaction, where the database shows them. */
  transactions: string[];
}

export interface Column {
  name: string;
  isNumber: boolean;
}

export type Row = readonly (string | null)[];

/**
 * One read-only connection. What only the operator can mend is a ConfigError, and all else a ConnectionError. After
 * either, the session is of no more use.
 */
export interface SqlSession {
  now(): Promise<Moment>;
  /** All that `work` reads comes from one snapshot. */
  inSnapshot<T>(work: () => Promise<T>): Promise<T>;
  /** Within a snapshot. Has the database check a query, without running it. */
  describe(query: string): Promise<Column[]>;
  /** Within a snapshot. Hands the rows over a page at a time. `since` is bound to each `:since`. */
  read(query: string, since: number | undefined, onPage: (rows: Row[]) => void): Promise<void>;
  close(): void;
}

/** So many rows are in memory at once. */
export const PAGE_ROWS = 2000;
