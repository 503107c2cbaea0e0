import type { Connection } from './connection.js';

const ms = (time: string): string => `floor(extract(epoch FROM ${time}) * 1000)::float8`;
const offset = (lsn: string): string => `(${lsn} - '0/0')::text`;

// The receiver's columns are null without pg_read_all_stats. A receiver that has just started sets both of its
// times to the present, before it has heard anything. The earlier time allows for a slow link and a fast clock.
const PROGRESS = `SELECT ${ms('clock_timestamp()')}, ${ms('pg_last_xact_replay_timestamp()')},
    ${offset('pg_last_wal_replay_lsn()')}, ${offset('latest_end_lsn')},
    ${ms('least(last_msg_send_time, last_msg_receipt_time)')}
  FROM (SELECT) AS always LEFT JOIN pg_stat_wal_receiver
    ON status = 'streaming' AND last_msg_send_time <> last_msg_receipt_time`;
const CHECKPOINT = `SELECT ${ms('checkpoint_time')} FROM pg_control_checkpoint()`;

type Progress = [
  now: number,
  committedAt: number | null,
  replayed: string | null,
  end: string | null,
  heardAt: number | null,
];

/**
 * Finds the latest time up to which one standby provably has all of its primary's commits: that of the last commit
 * replayed, or of a message in which the primary named an end of its log that has been replayed since.
 */
export class LagMeter {
  /** The time up to which the standby has every commit, by its own clock. */
  private completeAt = 0;
  /** Of the last commit replayed, by the primary's clock. */
  private committedAt: number | null = null;
  /** The furthest end that was named. A keepalive names only what has been sent. */
  private end = 0n;
  /** The first message whose end is not replayed yet. A busy standby reaches it, though it may never reach the latest. */
  private awaited: { end: bigint; at: number } | undefined;

  constructor(readonly serverId: string) {}

  async measure(connection: Connection): Promise<number> {
    if (!connection.server.standby) return 0;
    const [[now, committedAt, position, end, heardAt]] = await connection.rows<Progress>(PROGRESS);
    const replayed = BigInt(position ?? 0);
    // The primary's clock may be fast, so a commit counts as no later than when it was first seen here.
    if (committedAt !== this.committedAt) this.prove(Math.min(committedAt ?? 0, now));
    this.committedAt = committedAt;
    if (this.awaited && replayed >= this.awaited.end) {
      this.prove(this.awaited.at);
      this.awaited = undefined;
    }
    if (end !== null && heardAt !== null) {
      if (BigInt(end) > this.end) this.end = BigInt(end);
      if (replayed >= this.end) this.prove(heardAt);
      else this.awaited ??= { end: this.end, at: heardAt };
    }
    // No commit has been replayed since it started, but it started from one of the primary's checkpoints.
    if (this.completeAt === 0) {
      const [[checkpointAt]] = await connection.rows<[number]>(CHECKPOINT);
      this.prove(Math.min(checkpointAt, now));
    }
    // Rounded up, so that the figure errs on the old side.
    return Math.max(0, now + 1 - this.completeAt);
  }

  private prove(time: number): void {
    this.completeAt = Math.max(this.completeAt, time);
  }
}
