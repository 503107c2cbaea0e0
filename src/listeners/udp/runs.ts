// The kernel's work is for each call, far more than for each octet. Datagrams of one length for one peer can leave
// in one call, as a run. XML may end in white space, so it can be padded to the length of its neighbours.

import { LIMITS } from '../../core/limits.js';
import { BATCH } from '../../protocol/lwz/memory.js';
import { Slot } from './addon.js';

/** The room of a datagram that may join no run, since a run may overtake other datagrams. */
export const ALONE = 0;

const NONE = -1;
/** A run has to fit one IP packet. */
const MAX_RUN_OCTETS = 65_000;
const SPACES = 0x20202020;

/** Sorts the datagrams of a batch into runs. A run goes by the number of its first slot. */
export class Runs {
  /** For each slot that is the first of its peer, that peer's latest run; for each run, the one before. */
  private readonly latest = new Int32Array(BATCH);
  private readonly earlier = new Int32Array(BATCH);
  private readonly lastSlot = new Int32Array(BATCH);
  private readonly members = new Int32Array(BATCH);
  /** The greatest length that all of a run's members allow. */
  private readonly room = new Int32Array(BATCH);

  constructor(
    private readonly slots: Int32Array,
    private readonly view: DataView,
  ) {}

  /** Call it for each slot in order. `room` is how long the datagram may become; GAP octets behind it are free. */
  add(index: number, length: number, room: number): void {
    const { slots, latest } = this;
    const peer = slots[index * Slot.Size + Slot.Peer];
    slots[index * Slot.Size + Slot.Next] = 0;
    this.members[index] = 0;
    latest[index] = NONE;
    if (length === 0 || length > room) return;
    room = Math.min(room, length + LIMITS.paddingOctets);
    for (let run = latest[peer]; run !== NONE; run = this.earlier[run])
      if (this.join(run, index, length, room)) return;

    this.earlier[index] = latest[peer];
    latest[peer] = index;
    this.lastSlot[index] = index;
    this.members[index] = 1;
    this.room[index] = room;
    slots[index * Slot.Size + Slot.RunLength] = length;
  }

  /** If a run begins at this slot, pads its members to one length. Returns how many octets that took. */
  pad(run: number): number {
    const { slots, view } = this;
    if (this.members[run] < 2) return 0;
    const runLength = slots[run * Slot.Size + Slot.RunLength];
    let padding = 0;
    for (let left = this.members[run], slot = run * Slot.Size; left > 0; left--) {
      const start = slots[slot + Slot.SendStart];
      const length = slots[slot + Slot.SendLength];
      for (let at = length; at < runLength; at += 4) view.setInt32(start + at, SPACES, true);
      padding += runLength - length;
      slot = slots[slot + Slot.Next] * Slot.Size;
    }
    return padding;
  }

  private join(run: number, index: number, length: number, room: number): boolean {
    const { slots } = this;
    const runLength = Math.max(length, slots[run * Slot.Size + Slot.RunLength]);
    room = Math.min(room, this.room[run]);
    if (runLength > room || runLength * (this.members[run] + 1) > MAX_RUN_OCTETS) return false;
    slots[run * Slot.Size + Slot.RunLength] = runLength;
    slots[this.lastSlot[run] * Slot.Size + Slot.Next] = index;
    this.lastSlot[run] = index;
    this.members[run]++;
    this.room[run] = room;
    return true;
  }
}
