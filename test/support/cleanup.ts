const cleanups = [];

/** Runs when the test file is done. */
export function later(cleanup) {
  cleanups.push(cleanup);
}

export async function cleanUp() {
  while (cleanups.length > 0) await cleanups.pop()();
}
