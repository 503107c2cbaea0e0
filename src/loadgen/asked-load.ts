import { messageOf } from '../core/errors.js';
import { Slot } from '../listeners/udp/addon.js';
import { BATCH } from '../protocol/lwz/memory.js';
import type { Asker } from './askers.js';
import { drawFrom, spell, type Mix, type NamePool } from './names.js';
import type { Wire } from './port.js';
import type { Results, Workload } from './workload.js';

/** More would only fill this program's own queues. */
const MAX_OPEN = 1024;

/** Lets a run drive a protocol on TCP. Where UDP has a packet's address, this has the reply's index in `batch`. */
export class AskedLoad implements Wire, Workload {
  readonly needsLoop = true;
  readonly slots = Int32Array.from({ length: BATCH * Slot.Size }, (_, at) => Math.floor(at / Slot.Size));
  room = MAX_OPEN;
  /** Why the last request with no reply had none. */
  problem: string | undefined;

  private readonly draw: { next(): number };
  private readonly arrived: { id: number; names: number[]; answers: string[] }[] = [];
  private batch: AskedLoad['arrived'] = [];
  private opened = 0;

  constructor(
    private readonly asker: Asker,
    private readonly pool: NamePool,
    mix: Mix,
    readonly namesPerPacket: number,
  ) {
    this.draw = drawFrom(pool, mix);
  }

  write(id: number, at: number): number {
    const names = Array.from({ length: this.namesPerPacket }, () => this.draw.next());
    this.room--;
    void this.asker
      .ask(names.map((name) => spell(this.pool, name)))
      .then(
        (answers) => this.arrived.push({ id, names, answers }),
        (error) => {
          this.problem = messageOf(error);
        },
      )
      .finally(() => this.room++);
    return at;
  }

  receive(): number {
    this.batch = this.arrived.splice(0, BATCH);
    return this.batch.length;
  }

  open(place: number): number {
    this.opened = place;
    return this.batch[place].id;
  }

  judge(_: number, results: Results): void {
    const { names, answers } = this.batch[this.opened];
    names.forEach((name, place) => {
      const isTaken = answers[place] === 'registered' || answers[place] === 'reserved';
      if (!isTaken && answers[place] !== 'available') results.noteError(answers[place]);
      else if (isTaken !== name >= 0 && !this.pool.isUnchecked)
        results.noteWrong(this.pool, name, answers[place]);
      else results[isTaken ? 'registered' : 'available']++;
    });
  }
}
