import { randomBytes } from 'node:crypto';
import { parentOf } from '../core/names/name.js';
import type { Sql } from '../db/database.js';
import { hasPrefix, nameIn, Prefix } from './documents.js';

/** How many changes the log keeps. A node that is further behind loads everything again. */
const LOG_LENGTH = 100_000;
/** A commit with more changes than this logs its largest zones as wholes, which nodes then load again. */
const MAX_LOGGED = 50_000;

/** What one commit tells the nodes. */
export class ChangeLog {
  /** The ids of the changed names, by what they are under. */
  private readonly names = new Map<string, string[]>();
  private count = 0;
  /** The zones that changed as a whole. The empty name stands for all. */
  private readonly wholes = new Set<string>();

  add(id: string): void {
    if (hasPrefix(id, Prefix.Zone)) this.addWhole(nameIn(id));
    if (!hasPrefix(id, Prefix.Domain) && !hasPrefix(id, Prefix.Reserved)) return;
    const parent = parentOf(nameIn(id));
    if (this.wholes.has(parent)) return;
    const ids = this.names.get(parent) ?? [];
    this.names.set(parent, ids);
    ids.push(id);
    this.count++;
    if (this.count <= MAX_LOGGED) return;
    const [largest] = [...this.names].reduce((a, b) => (b[1].length > a[1].length ? b : a));
    this.addWhole(largest);
  }

  async write(sql: Sql): Promise<void> {
    const [[last, updatedAt]] = await sql.all<[number, number]>('SELECT version, updated_at FROM registry');
    const ids = [...[...this.wholes].map((zone) => Prefix.Zone + zone), ...[...this.names.values()].flat()];
    const version = last + ids.length;
    // After a failover or a restore, numbers are used again. This token tells such commits apart.
    const history = randomBytes(9).toString('base64url');
    await sql.insert(
      'changes',
      ids.map((id, position) => [last + 1 + position, id, history]),
    );
    if (version > LOG_LENGTH)
      await sql.run('DELETE FROM changes WHERE version > ? AND version <= ?', [
        last - LOG_LENGTH,
        version - LOG_LENGTH,
      ]);
    // The time always moves on, since it is all that shows a commit that touched no name.
    await sql.run('UPDATE registry SET version = ?, updated_at = ?', [
      version,
      Math.max(Date.now(), updatedAt + 1),
    ]);
  }

  private addWhole(zone: string): void {
    this.wholes.add(zone);
    this.count -= this.names.get(zone)?.length ?? 0;
    this.names.delete(zone);
  }
}
