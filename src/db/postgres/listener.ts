import { setTimeout as sleep } from 'node:timers/promises';
import { TIMES } from '../../core/times.js';
import type { Connection, Server } from './connection.js';
import type { Dialer } from './dialer.js';

export const CHANNEL = 'dchkd_changes';
const LISTEN_MS = 10_000;

/** Listens for commits on the server that `locate` gives, until the dialer is closed. A standby tells of none. */
export async function listen(
  dialer: Dialer,
  locate: () => Promise<Server>,
  onCommit: () => void,
): Promise<void> {
  let connection: Connection | undefined;
  async function follow(): Promise<void> {
    const server = await locate();
    if (connection?.server.id === server.id && !connection.failure) return;
    connection?.end();
    if (server.standby) return;
    connection = await dialer.dial(server.host);
    if (connection.server.standby) return connection.end();
    connection.onNotification(onCommit);
    await connection.within(LISTEN_MS, connection.batch(`LISTEN ${CHANNEL}`));
    // For what was committed while nobody listened.
    onCommit();
  }
  while (!dialer.isClosed) {
    // A failure is not reported here: the polls report it, and they work without notifications.
    await follow().catch(() => connection?.end());
    await sleep(TIMES.listenCheckMs, undefined, { ref: false });
  }
}
