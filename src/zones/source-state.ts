import { Snapshot } from '../core/snapshots/snapshot.js';
import { monotonicNow } from '../core/clock.js';
import { isOlder, type Edition } from './review.js';

/** A file, a query of a feed, a transfer, or a table of the store. Its `id` is the same after a restart. */
export interface Source {
  id: string;
  /** As the metrics name it. */
  feed: string;
  kind: 'names' | 'reserved' | 'prices';
  /** As messages name it. */
  label: string;
  /** The round of loading in which it came. */
  since: number;
  /** Whether its prices are the standard ones of zones. */
  isStandard?: boolean;
  /** For a file of premium names: the zone that its name suggests. */
  namedFor?: string;
  /** Whether it needs no saved state, as the store does not. */
  isTransient?: boolean;
  /** Its own `max-staleness`, and what holds if nobody sets one. Without this, it ages as a file does. */
  maxAgeMs?: { own?: number; usual: number };
}

/** How current a snapshot is. All times are by the wall clock. */
export interface Freshness extends Edition {
  /** When the source's knowledge was current at its origin. */
  asOf: number;
  /** The zone is off sale after this, however current the source is. */
  expiresAt?: number;
  /** When the origin last wrote to the zone, if that is not `asOf`. */
  writtenAt?: number;
  /** Why the source knows the snapshot to lack changes. */
  problem?: string;
  /** Whether it lacks the names that are registered and not delegated, as a zone file does. */
  isEstimate?: boolean;
  /** Whether the registry takes no ordinary registrations in the zone. */
  isClosed?: boolean;
}

/** What a source offers one zone. */
export interface Part extends Freshness {
  snapshot: Snapshot;
  /** Whether it makes the zone a served one. */
  opens?: boolean;
  /** Whether it holds the zone's delegations, as a zone file does. */
  delegations?: boolean;
  /** Only for the part that stands for the zone's upstream: see `ZonePlan`. */
  upstream?: Uint32Array;
  /** What the source wants to remember after a restart, as plain data. */
  note?: unknown;
}

export interface Refusal {
  objections: string[];
  /** How many names stay taken that would have gone. */
  lost: number;
  /** Whether an operator may accept it. A snapshot that is not whole can never be. */
  isWhole: boolean;
  /** Absent for the loss that a source leaves behind. */
  part?: Part;
}

/** A time on both clocks. It is put on the monotonic one when it is first heard of, so no later step of the other moves it. */
export interface Moment {
  wall: number;
  steady: number;
}

function pin(wall: number, earlier: Moment, mayBeAhead: boolean): Moment {
  const ahead = wall - Date.now();
  return earlier.wall === wall
    ? earlier
    : { wall, steady: monotonicNow() + (mayBeAhead ? ahead : Math.min(ahead, 0)) };
}

const NEVER: Moment = { wall: Infinity, steady: Infinity };

/** What one zone has of one source. */
export class SourceState {
  /** The last snapshot that was accepted. */
  accepted: Part | undefined;
  /** Snapshots that are refused or under review, the latest last. Their names are off sale too. */
  pending: Part[] = [];
  refusal: Refusal | undefined;
  /** The zone waits for this source: it is new, or no snapshot of it has been accepted since the start. */
  isAwaited = false;
  /** The settings say that the source has this zone, so the zone is served before it is read. */
  isDeclared = false;
  /** The source has left the settings, and what it held has yet to pass the review. */
  isGone = false;
  /** Until a snapshot is accepted, the time at which the source state came. */
  asOf = pin(Date.now(), NEVER, false);
  expiry = NEVER;

  constructor(
    readonly source: Source,
    readonly zone: string,
  ) {}

  get parts(): Part[] {
    return this.accepted ? [this.accepted, ...this.pending] : this.pending;
  }

  get snapshots(): Snapshot[] {
    return this.parts.map(({ snapshot }) => snapshot);
  }

  get opens(): boolean {
    return this.isDeclared || this.parts.some(({ opens }) => opens);
  }

  /** Why the zone cannot go by this source, whatever the time. */
  get problem(): string | undefined {
    if (!this.isAwaited) return this.isGone ? undefined : this.accepted?.problem;
    if (this.isGone) return 'it is missing';
    return this.refusal && this.accepted ? 'it has been refused since the start' : 'it has not been read yet';
  }

  setAccepted(part: Part): void {
    this.accepted = part;
    this.asOf = pin(part.asOf, this.asOf, false);
    this.expiry = pin(part.expiresAt ?? Infinity, this.expiry, true);
  }

  /** Makes a pending snapshot the accepted one. What a newer file was seen to hold stays, unless that is `forced`. */
  accept(part: Part, forced: boolean): void {
    const position = this.pending.indexOf(part);
    this.pending = this.pending.filter((other, at) => at > position || (!forced && isOlder(part, other)));
    this.setAccepted(part);
    this.refusal = undefined;
    this.isAwaited = false;
  }

  /** Keeps of the snapshots that were refused before this one only the names that would otherwise go. */
  *fold(part: Part): Generator<void> {
    const earlier = this.pending.slice(0, this.pending.indexOf(part));
    if (earlier.length === 0) return;
    const rest = new Snapshot({ zone: this.zone });
    const others = [part.snapshot, this.accepted?.snapshot];
    for (const { snapshot } of earlier)
      yield* snapshot.table.walk((key, code) => {
        if (!others.some((other) => other?.table.get(key)))
          rest.set(snapshot.nameOf(key), snapshot.values[code]);
      });
    yield* rest.seal();
    const modifiedAt = Math.max(...earlier.map((refused) => refused.modifiedAt ?? 0));
    const folded = rest.size > 0 ? [{ snapshot: rest, asOf: 0, modifiedAt }] : [];
    this.pending = [...folded, ...this.pending.filter((other) => !earlier.includes(other))];
  }

  /** Changes one name, and returns the snapshots that changed. A new name is not accepted ahead of a refused snapshot. */
  change(name: string, value: string | undefined): Snapshot[] {
    const { snapshots } = this;
    const latest = snapshots.at(-1);
    return snapshots.filter(
      (snapshot) => (snapshot === latest || snapshot.get(name) !== undefined) && snapshot.set(name, value),
    );
  }
}
