import { LIMITS } from './limits.js';

/** Waits that no setting changes, in milliseconds. Each is read where it is used, so a test can shorten it. */
export const TIMES = {
  /** A job's rest after its first failure. */
  firstBackOffMs: 1000,
  /** Between two looks at a folder of files, at least. */
  folderLookMs: 1000,
  /** A file in a folder has to be as it is, or gone, for this long. */
  folderQuietMs: 3000,
  /** A change in a folder that has waited this long is read all the same, for the names that it takes. */
  folderOverdueMs: 5000,
  /** Between two lines in the log on a file that is still being read. */
  progressLogMs: 5000,
  /** Between two looks for a state that has to be saved. */
  stateLookMs: 2000,
  /** No query of an SQL feed waits longer for a lock, and no poll for an answer. */
  sqlPatienceMs: 5000,
  /** A standby that lags by more is left for another host. A healthy one hears from an idle primary every 30 s. */
  standbyStaleMs: 40_000,
  /** Between two searches for a better PostgreSQL host. */
  hostSearchMs: 5000,
  /** Between two checks of the connection that listens for PostgreSQL's notifications. */
  listenCheckMs: 1000,
  /** Between two checks that a PostgreSQL connection makes progress. */
  watchdogMs: 3000,
  /** For the second connection, which asks whether the server is still at work. */
  watchdogProbeMs: 3000,
  /** PostgreSQL takes the lock from a writer that it has not heard from for this long. */
  abandonedWriteMs: 20_000,
  /** A writer's wait for the database's lock. */
  lockWaitMs: 10_000,
  /** An upstream's trouble, such as a spent quota, is over once it has not happened for this long. */
  troubleQuietMs: 300_000,
  /** For a whole HTTP request. */
  httpRequestMs: LIMITS.httpRequestSeconds * 1000,
  /** At a stop, how long the live changes that are waiting get to finish. */
  finishChangesMs: 2000,
  /** Between a client's probes of a server that has failed, while the others have all the answers. */
  probeMs: 5000,
  /** Once a server has replied, others get this long to know better, since further questions wait meanwhile. */
  secondOpinionMs: 3000,
};
