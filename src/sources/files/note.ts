import { createHash } from 'node:crypto';
import { VERSION } from '../../core/version.js';
import type { FileReport } from '../../formats/report.js';
import type { SourceState } from '../../zones/source-state.js';

/** What is kept of a read, so that a file is not read again while nothing has changed. */
export interface Note extends Pick<
  FileReport,
  'stamp' | 'skipped' | 'warnings' | 'warningCount' | 'usesNameColumn' | 'innerZones' | 'prices'
> {
  /** Digests of the recipe, and of the zones that others served if the snapshot depends on those. */
  recipe: string;
  known?: string;
  /** How many zones had a part. */
  parts: number;
}

/** Raise it when the same file comes to mean something else, so that no saved snapshot passes for a current one. */
const READER_REVISION = 3;

export function digestOf(value: unknown): string {
  return createHash('sha256')
    .update(JSON.stringify([VERSION, READER_REVISION, value]))
    .digest('base64url')
    .slice(0, 16);
}

export function noteOf(report: FileReport, recipe: string, parts: number): Note {
  const { stamp, skipped, warnings, warningCount, usesNameColumn, innerZones, prices } = report;
  return { stamp, skipped, warnings, warningCount, usesNameColumn, innerZones, prices, recipe, parts };
}

/** The note of a file in the saved state, if all of its zones have accepted the same read. A crash may come between two. */
export function savedNote(states: readonly SourceState[]): Note | undefined {
  const [note, ...others] = states.map(({ accepted, pending }) =>
    pending.length > 0 ? undefined : (accepted?.note as Note),
  );
  const isWhole = note?.parts === states.length && others.every((other) => other?.stamp === note.stamp);
  return isWhole ? note : undefined;
}
