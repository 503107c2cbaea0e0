// Until when a zone is on sale: two times in shared memory, by the wall clock and by the monotonic one.

import { randomUUID } from 'node:crypto';

/** The times of many zones share a page, so that they stay in the processor's cache. */
export interface SaleTimes {
  page: Float64Array;
  /** A thread knows a page by this, whichever copy of this module made it. */
  pageId: string;
  at: number;
}

const PAGE_TIMES = 512;

let latest: SaleTimes | undefined;
const pages = new Map<string, WeakRef<Float64Array>>();

export function createSaleTimes(): SaleTimes {
  if (latest && latest.at + 2 < PAGE_TIMES) {
    latest = { ...latest, at: latest.at + 2 };
    return latest;
  }
  const page = new Float64Array(new SharedArrayBuffer(8 * PAGE_TIMES));
  latest = { page, pageId: randomUUID(), at: 0 };
  return latest;
}

/** Each message to a thread brings another view of the page. This gives the first. */
export function pageOf({ page, pageId }: SaleTimes): Float64Array {
  const known = pages.get(pageId)?.deref();
  if (!known) pages.set(pageId, new WeakRef(page));
  return known ?? page;
}
