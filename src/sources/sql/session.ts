import type { Secret } from '../../core/secret.js';

export interface SqlSource {
  url: string;
  password: Secret;
}

export interface Transaction {
  id: string;
  /** It waits for the second phase of its commit, under another id than it had while it wrote. */
  isPrepared: boolean;
}

/** The database at one moment. */
export interface Moment {
  /** By its own clock, the time up to which it has every commit. */
  time: number;
  /** How far that is behind its present: more than 0 on a replica. */
  lagMs: number;
  /** The open ones, where the database shows them. Undefined if what it shows is out of date. */
  transactions: Transaction[] | undefined;
}

export interface Column {
  name: string;
  /** As the database names it, if it is no kind of text. */
  type?: string;
  isNumber: boolean;
}

export type Row = readonly (string | null)[];

/** A query with its columns. */
export interface Described {
  query: string;
  columns: Column[];
}

/**
 * One read-only connection. What only the operator can mend is a ConfigError, and all else a ConnectionError. A query
 * that fails leaves its snapshot usable for another.
 */
export interface SqlSession {
  /** It knows the lag of the tables that the queries so far have used. */
  now(): Promise<Moment>;
  /** All that `work` reads comes from one snapshot. The database may end a statement after `limitMs`. */
  inSnapshot<T>(work: () => Promise<T>, limitMs?: number): Promise<T>;
  /** Within a snapshot. Has the database check a query, without running it. */
  describe(query: string): Promise<Column[]>;
  /** Within a snapshot. Hands the rows over a page at a time. `since` is bound to each `:since`. */
  read(query: Described, since: number | undefined, onPage: (rows: Row[]) => void): Promise<void>;
  /** A query for a short text that changes whenever the rows of this one do. */
  digestQuery(query: Described): string;
  /** A query for the seconds since 1970 of the one time that this one gives. */
  secondsQuery(query: string): string;
  /** A condition on `information_schema` for the tables that a query can mean. */
  readonly isOwnSchema: string;
  close(): void;
}

/** So many rows are in memory at once. */
export const PAGE_ROWS = 2000;

/** Within a snapshot, for a query of our own that gives a few rows. */
export async function rowsOf(session: SqlSession, query: string): Promise<Row[]> {
  const rows: Row[] = [];
  await session.read({ query, columns: [] }, undefined, (page) => rows.push(...page));
  return rows;
}
