import { resolve } from 'node:path';
import type { Source } from '../zones/slot.js';
import type { FileState } from './input/quiet.js';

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
