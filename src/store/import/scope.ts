import type { Loss } from '../../zones/review.js';
import type { WrittenRecord } from '../documents.js';
import type { KindCounts } from './stage.js';

/** A zone or a reserved list that an import writes to. */
export interface Target {
  /**
   * - `merge`: the files add and change names.
   * - `replace`: they also release the names that they lack.
   * - `refused`: they only add names, because a file is bad or the review has objected.
   */
  mode: 'merge' | 'replace' | 'refused';
  /** What a replacement would release. The plan counts it. */
  loss: Loss;
}

export interface ZoneTarget extends Target {
  /** Whether these files hold its zone file. */
  hasZoneFile: boolean;
  /** Whether a zone file was ever loaded for it, this import included. */
  delegations: boolean;
  counts: KindCounts;
  /** What it is to remember of these files. Undefined if none of them has it. */
  written: WrittenRecord | undefined;
}

/** What the files of one import amount to. */
export interface Scope {
  /** All zones that will be served. */
  zones: Map<string, ZoneTarget>;
  /** The reserved lists that were given, by file name. */
  lists: Map<string, Target>;
  /** Whether the files overrule newer imports. They never overrule a newer live change. */
  forced: boolean;
  /** Whether the operator has said when the export began. A file's own time does not show that. */
  isDated: boolean;
  /** The times of the data files, and of the reserved lists. */
  asOf: number;
  listsAsOf: number;
  /** The time of the newest file that has one of these facts. */
  newestOf(facts: string): number;
}
