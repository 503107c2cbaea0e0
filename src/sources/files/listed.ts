import { resolve } from 'node:path';
import type { Source } from '../../zones/source-state.js';
import type { FileState } from '../../formats/input/quiet.js';

/** A file as a look has found it. */
export interface Listed {
  path: string;
  kind: Source['kind'];
  state: FileState;
  isInFolder: boolean;
  /** As on `FileTask`. */
  boundTo?: string;
  isStandard?: boolean;
}

export function idOf(kind: Source['kind'], path: string): string {
  return `${kind}:${resolve(path)}`;
}
