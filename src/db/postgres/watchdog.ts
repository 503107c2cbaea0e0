import pg from 'pg';
import { TIMES } from '../../core/times.js';
import { SILENT, type Connection } from './connection.js';
import type { Dialer } from './dialer.js';

/** One check could fall between the end of a statement and the arrival of its answer. */
const STRIKES = 2;

/**
 * Breaks a connection whose answer is not coming. A statement may rightly take minutes, and a proxy answers
 * keepalives for a server that is gone, so a second connection asks the server whether it is still at work.
 */
export function watch(connection: Connection, dialer: Dialer): void {
  let before: number | undefined;
  let strikes = 0;
  async function check(): Promise<void> {
    const { progress } = connection;
    const suspect = progress !== undefined && progress === before && !(await isAtWork(connection, dialer));
    strikes = suspect && connection.progress === progress ? strikes + 1 : 0;
    before = progress;
    if (strikes === STRIKES) connection.destroy(new Error(SILENT));
    if (!connection.failure) timer.refresh();
  }
  const timer = setTimeout(() => void check(), TIMES.watchdogMs).unref();
  connection.onClose(() => clearTimeout(timer));
}

async function isAtWork({ server, backend }: Connection, dialer: Dialer): Promise<boolean> {
  let probe: Connection | undefined;
  try {
    probe = await dialer.dial(server.host, Math.max(TIMES.watchdogProbeMs, dialer.settings.connectMs));
    // A balancer may lead to another standby, but another server in place of a primary means a failover.
    if (probe.server.id !== server.id) return server.standby;
    if (backend === undefined) return true;
    const busy = probe.rows(
      `SELECT 1 FROM pg_stat_activity WHERE pid = $1 AND wait_event_type IS DISTINCT FROM 'Client'`,
      [backend],
    );
    return (await probe.within(TIMES.watchdogProbeMs, busy)).length > 0;
  } catch (error) {
    // A server that refuses, as when it has too many connections, is not silent.
    return (
      error instanceof pg.DatabaseError || (error instanceof Error && error.cause instanceof pg.DatabaseError)
    );
  } finally {
    probe?.end();
  }
}
