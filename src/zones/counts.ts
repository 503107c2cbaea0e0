import { mergeStatuses, RESERVATION } from '../core/status/name-status.js';
import { Snapshot } from '../core/snapshots/snapshot.js';

/** So many of the largest snapshots are asked one by one. The names of the others are gathered in one table. */
const ASKED_APART = 4;

/** How many different names some snapshots of one zone have between them. */
export class NameCounts {
  /** The times that a name, or a registered name, stands in one more snapshot. */
  private readonly repeats = { names: 0, registered: 0 };

  constructor(readonly snapshots: readonly Snapshot[]) {}

  get names(): number {
    return this.snapshots.reduce((sum, { size }) => sum + size, -this.repeats.names);
  }

  get registered(): number {
    return this.snapshots.reduce((sum, { registrations }) => sum + registrations, -this.repeats.registered);
  }

  /** The largest snapshot is not walked. */
  *count(): Generator<void> {
    const snapshots = this.snapshots.toSorted((a, b) => b.size - a.size);
    const gathered = snapshots.length > ASKED_APART ? new Snapshot({}) : undefined;
    for (let position = 1; position < snapshots.length; position++) {
      const { table, values } = snapshots[position];
      const rest = position >= ASKED_APART ? gathered : undefined;
      const larger = rest ? [...snapshots.slice(0, ASKED_APART), rest] : snapshots.slice(0, position);
      yield* table.walk((key, code) => {
        let isRepeat = false;
        let isRegistered = false;
        for (const other of larger) {
          const found = other.table.get(key);
          isRepeat ||= found > 0;
          isRegistered ||= found > 0 && other.values[found] !== RESERVATION;
        }
        this.repeats.names += Number(isRepeat);
        this.repeats.registered += Number(isRegistered && values[code] !== RESERVATION);
        rest?.put(key, values[code], mergeStatuses);
      });
    }
  }

  /** Call it with -1 before a name changes, and with 1 after. */
  weigh(name: string, sign: 1 | -1): void {
    if (this.snapshots.length < 2) return;
    const statuses = this.snapshots.flatMap((snapshot) => snapshot.get(name) ?? []);
    this.repeats.names += sign * Math.max(0, statuses.length - 1);
    this.repeats.registered +=
      sign * Math.max(0, statuses.filter((status) => status !== RESERVATION).length - 1);
  }
}
