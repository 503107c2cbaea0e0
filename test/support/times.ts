import { onTestFinished, TestRunner } from 'vitest';
import { TIMES } from '../../src/core/times.js';
import { later } from './cleanup.js';

/** Replaces waits of the product on this thread and for `run`: in a test until it ends, and elsewhere for the whole file. */
export function shorten(times) {
  const before = { ...TIMES };
  const atEnd = TestRunner.getCurrentTest() ? onTestFinished : later;
  atEnd(() => {
    Object.assign(TIMES, before);
  });
  Object.assign(TIMES, times);
}

export const QUICK_FOLDERS = { folderLookMs: 50, folderQuietMs: 600, folderOverdueMs: 1000 };
