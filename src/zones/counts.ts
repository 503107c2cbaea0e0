import { mergeClaims, RESERVATION } from '../core/status/name-status.js';
import { Reading } from '../core/snapshots/snapshot.js';

/** So many of the largest readings are asked one by one. The names of the others are gathered in one table. */
const ASKED_APART = 4;

/** How many different names some readings of one zone have between them. */
export class Census {
  /** The times that a name, or a registered name, stands in one more reading. */
  private readonly repeats = { names: 0, registered: 0 };

  constructor(readonly readings: readonly Reading[]) {}

  get names(): number {
    return this.readings.reduce((sum, { size }) => sum + size, -this.repeats.names);
  }

  get registered(): number {
    return this.readings.reduce((sum, { registrations }) => sum + registrations, -this.repeats.registered);
  }

  /** The largest reading is not walked. */
  *count(): Generator<void> {
    const readings = this.readings.toSorted((a, b) => b.size - a.size);
    const gathered = readings.length > ASKED_APART ? new Reading({}) : undefined;
    for (let position = 1; position < readings.length; position++) {
      const { table, values } = readings[position];
      const rest = position >= ASKED_APART ? gathered : undefined;
      const larger = rest ? [...readings.slice(0, ASKED_APART), rest] : readings.slice(0, position);
      yield* table.walk((key, code) => {
        let [isRepeat, isRegistered] = [false, false];
        for (const other of larger) {
          const found = other.table.get(key);
          isRepeat ||= found > 0;
          isRegistered ||= found > 0 && other.values[found] !== RESERVATION;
        }
        this.repeats.names += Number(isRepeat);
        this.repeats.registered += Number(isRegistered && values[code] !== RESERVATION);
        rest?.put(key, values[code], mergeClaims);
      });
    }
  }

  /** Call it with -1 before a name changes, and with 1 after. */
  weigh(name: string, sign: 1 | -1): void {
    if (this.readings.length < 2) return;
    const claims = this.readings.flatMap((reading) => reading.get(name) ?? []);
    this.repeats.names += sign * Math.max(0, claims.length - 1);
    this.repeats.registered += sign * Math.max(0, claims.filter((claim) => claim !== RESERVATION).length - 1);
  }
}
