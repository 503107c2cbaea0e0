// Until when a zone is on sale: two times in shared memory, by the wall clock and by the monotonic one.

/** The times of many zones share a page, so that they stay in the processor's cache. */
export interface SaleTimes {
  page: Float64Array;
  pageNumber: number;
  at: number;
}

const PAGE_TIMES = 512;

let latest: SaleTimes | undefined;
const pages = new Map<number, WeakRef<Float64Array>>();

export function createSaleTimes(): SaleTimes {
  if (latest && latest.at + 2 < PAGE_TIMES) {
    latest = { ...latest, at: latest.at + 2 };
    return latest;
  }
  const page = new Float64Array(new SharedArrayBuffer(8 * PAGE_TIMES));
  latest = { page, pageNumber: 1 + (latest?.pageNumber ?? 0), at: 0 };
  return latest;
}

/** Each message to a thread brings another view of the page. This gives the first. */
export function pageOf({ page, pageNumber }: SaleTimes): Float64Array {
  const known = pages.get(pageNumber)?.deref();
  if (!known) pages.set(pageNumber, new WeakRef(page));
  return known ?? page;
}
