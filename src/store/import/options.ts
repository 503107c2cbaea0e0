import type { DataFileOptions } from '../../formats/data-files.js';

export interface ImportOptions extends DataFileOptions {
  /** Whether the zones and the reserved lists that the files speak of are to hold nothing else afterwards. */
  replace: boolean;
  /** The share of a zone or a list that replacing it may release. Undefined lets it release all, also from older files. */
  maxLoss?: number;
  /** A zone that is replaced whatever the review says; `*` for the reserved lists. */
  accepting?: string;
  /** The admin port of the server that makes the import, for the message of a refusal. */
  admin?: string;
  /** When the files were current. By default, their oldest modification time. */
  asOf?: number;
  /** Whether a file that is refused still takes the names that can be found in it. Otherwise it stops the import. */
  salvage?: boolean;
  /** Whether these are the settings of a server. Its zones then remember their files, and none begins empty. */
  byServer?: boolean;
}

/** The same, with the files of each folder in the folder's place. */
export interface ListedOptions extends ImportOptions {
  given: Pick<DataFileOptions, 'files' | 'reserved'>;
}

/** A file that could not be read whole. */
export interface BadFile {
  path: string;
  /** Undefined if it may have names in any zone. */
  zones: string[] | undefined;
}

export interface ImportSummary {
  domains: number;
  /** Records of any kind. Of these, `added` and `removed` are domains. */
  changed: number;
  added: number;
  removed: number;
  /** Names left as they are, because what the store has of them is newer than the files. */
  newer: number;
  skipped: number;
  zones: string[];
  /** Why some of the import was held back, and what to do. Empty if it was taken whole. */
  objections: string[];
  /** Names that the files lack, and that the objections keep taken. */
  heldNames: number;
  /** The zones that the review has refused, and `*` for the reserved lists. */
  refused: string[];
  /** The first of the names that were removed, where a zone is being accepted. */
  released: string[];
  wholeFiles: string[];
  badFiles: BadFile[];
}
