// A logical subscriber is no standby, but its tables are as old as its subscription lets them be.

import { setTimeout as sleep } from 'node:timers/promises';
import { ConnectionError } from '../../core/errors.js';
import { quote } from '../../core/text.js';
import type { Connection } from '../../db/postgres/connection.js';

/** A worker that has just started has the same time for both, before it has heard anything. */
const PROGRESS = `SELECT s.subname, w.pid, bool_and(r.srsubstate IN ('r', 's')),
    ceil(extract(epoch FROM clock_timestamp() - least(w.last_msg_send_time, w.last_msg_receipt_time)) * 1000)::float8
  FROM pg_subscription_rel r JOIN pg_subscription s ON s.oid = r.srsubid
  LEFT JOIN pg_stat_subscription w ON w.subid = s.oid AND w.relid IS NULL AND w.last_msg_send_time <> w.last_msg_receipt_time
  WHERE r.srrelid = ANY ($1::oid[]) GROUP BY s.subname, w.pid, w.last_msg_send_time, w.last_msg_receipt_time`;
/** A worker that fails on a row is started again every few seconds, and lives for less than this. */
const PROBATION_MS = 300;

type Progress = [name: string, pid: number | null, isCopied: boolean, lagMs: number | null];

export class SubscriptionMeter {
  private workers = new Set<number | null>();

  /** For the subscriptions that fill these tables: how long ago the publisher was last heard. */
  async measure(connection: Connection, tables: ReadonlySet<string>): Promise<number> {
    const read = (): Promise<Progress[]> => connection.rows<Progress>(PROGRESS, [`{${[...tables].join()}}`]);
    let rows = await read();
    if (rows.some(([, pid]) => pid !== null && !this.workers.has(pid))) {
      this.workers = new Set(rows.map(([, pid]) => pid));
      rows = await sleep(PROBATION_MS).then(read);
    }
    for (const [name, pid, isCopied] of rows) {
      if (pid === null || !this.workers.has(pid))
        throw new ConnectionError(`the subscription ${quote(name)} is not running`);
      if (!isCopied) throw new ConnectionError(`the subscription ${quote(name)} is still copying its tables`);
    }
    return Math.max(0, ...rows.map(([, , , lagMs]) => lagMs ?? 0));
  }
}
