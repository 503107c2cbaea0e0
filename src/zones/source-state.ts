import { ROOT, Snapshot } from '../core/snapshots/snapshot.js';
import { momentAt, NEVER, pastMomentAt } from './moment.js';
import { isOlder } from './review.js';
import type { Part, Source } from './source.js';

/** Where a source is in its life, for one zone. In every phase, the names that it holds are taken. */
export type Phase =
  /** It is new, or the server has restarted. The zone is off sale until a snapshot is accepted or confirmed. */
  | 'awaited'
  /** The zone goes by its accepted snapshot. */
  | 'active'
  /** It has left the settings or its folder. Its names are released once their loss has passed the review. */
  | 'removed'
  /** As `removed`, and only the saved state vouches for its names. That may lack sales, so the zone is off sale. */
  | 'missing';

export interface Refusal {
  objections: string[];
  /** How many names stay taken that would have gone. */
  lost: number;
  /** Whether an operator may accept it. A snapshot that is not whole can never be. */
  isWhole: boolean;
  /** Absent for the loss that a removed source leaves behind. */
  part?: Part;
}

/** What one zone has of one source. Its fields change only through its methods. */
export type SourceState = Readonly<MutableSourceState>;

export class MutableSourceState {
  phase: Phase = 'active';
  /** The last snapshot that passed the review. */
  accepted: Part | undefined;
  /** Snapshots that are refused or under review, the latest last. */
  pending: readonly Part[] = [];
  /** Why the last snapshot, or the source's removal, was refused. */
  refusal: Refusal | undefined;
  /** The settings say that the source has this zone, so the zone is served before the source is read. */
  isDeclared = false;
  /** That of the accepted snapshot. Until there is one, when the source came. */
  asOf = pastMomentAt(Date.now());
  expiry = NEVER;

  /** `onChange` hears of each change that lookups need new tables for. */
  constructor(
    readonly source: Source,
    readonly zone: string,
    private readonly onChange: (state: SourceState) => void,
  ) {}

  get isGone(): boolean {
    return this.phase === 'removed' || this.phase === 'missing';
  }

  get parts(): readonly Part[] {
    return this.accepted ? [this.accepted, ...this.pending] : this.pending;
  }

  get snapshots(): Snapshot[] {
    return this.parts.map(({ snapshot }) => snapshot);
  }

  /** Whether it makes the zone a served one. */
  get opens(): boolean {
    return this.isDeclared || this.parts.some(({ opens }) => opens);
  }

  /** Why it keeps the zone off sale, whatever the time. */
  get problem(): string | undefined {
    switch (this.phase) {
      case 'awaited':
        return this.refusal && this.accepted
          ? 'it has been refused since the start'
          : 'it has not been read yet';
      case 'active':
        return this.accepted?.problem;
      case 'removed':
        return undefined;
      case 'missing':
        return 'it is missing';
    }
  }

  /** It counts as removed until its source is opened, so a start is a reload over the saved state. */
  restore(accepted: Part | undefined, pending: readonly Part[]): void {
    if (accepted) this.setAccepted(accepted);
    this.pending = pending;
    this.enter('removed');
  }

  /** Its source is in the settings. If that is news, the zone waits for it. */
  open(isDeclared: boolean): void {
    this.isDeclared ||= isDeclared;
    if (this.accepted && !this.isGone) return;
    this.refusal = undefined;
    // Names that a source has under none of its zones hold no zone up.
    const isStray = this.zone === ROOT && this.source.kind === 'names';
    this.enter(isStray ? 'active' : 'awaited');
  }

  /** For a source that has not been accepted yet: whether the zone has to wait for it. */
  expect(isExpected: boolean): void {
    this.enter(isExpected ? 'awaited' : 'active');
  }

  /** The names of the part are taken from now on. Its review follows. */
  offer(part: Part): void {
    this.pending = [...this.pending, part];
    this.enter(this.phase === 'awaited' || this.phase === 'missing' ? 'awaited' : 'active');
  }

  /** Makes a pending snapshot the accepted one. What a newer file was seen to hold stays taken, unless `isForced`. */
  accept(part: Part, isForced: boolean): void {
    const position = this.pending.indexOf(part);
    this.pending = this.pending.filter((other, at) => at > position || (!isForced && isOlder(part, other)));
    this.setAccepted(part);
    this.refusal = undefined;
    this.enter(this.isGone ? 'removed' : 'active');
  }

  /** The accepted snapshot stays. Of those that were refused earlier, only the names that no other has are kept. */
  *refuse(refusal: Refusal & { part: Part }): Generator<void> {
    this.refusal = refusal;
    const earlier = this.pending.slice(0, this.pending.indexOf(refusal.part));
    const rest = yield* this.namesOnlyIn(earlier, refusal.part);
    this.pending = [...rest, ...this.pending.filter((other) => !earlier.includes(other))];
    this.onChange(this);
  }

  /** The source vouches for its accepted snapshot again. After a refusal, that snapshot keeps its old time. */
  confirm(part: Part): void {
    const { accepted = part, refusal } = this;
    this.setAccepted(refusal ? { ...accepted, isClosed: part.isClosed } : part);
    if (!refusal) this.phase = 'active';
    const isAlike = part.isEstimate === accepted.isEstimate && !part.isClosed === !accepted.isClosed;
    if (!isAlike || this.zone === ROOT) this.onChange(this);
  }

  /** With `isLate`, the source may yet come back with sales that are not known here. */
  remove(isLate = this.phase === 'awaited' || this.phase === 'missing'): void {
    this.isDeclared = false;
    this.refusal = undefined;
    this.enter(isLate && this.accepted ? 'missing' : 'removed');
  }

  /** The review has objected to the loss of a removed source's names. */
  refuseRemoval(refusal: Refusal): void {
    this.refusal = refusal;
  }

  /** For a source whose first word on a zone is a single change: it gets an empty snapshot to make that in. */
  begin(): void {
    this.setAccepted({ snapshot: new Snapshot({ zone: this.zone }), asOf: Date.now() });
    this.onChange(this);
  }

  /** Changes one name, and returns the snapshots that changed. A new name goes into the latest, even if that is refused. */
  change(name: string, value: string | undefined): Snapshot[] {
    const { snapshots } = this;
    const latest = snapshots.at(-1);
    return snapshots.filter(
      (snapshot) => (snapshot === latest || snapshot.get(name) !== undefined) && snapshot.set(name, value),
    );
  }

  private enter(phase: Phase): void {
    this.phase = phase;
    this.onChange(this);
  }

  private setAccepted(part: Part): void {
    const expiresAt = part.expiresAt ?? Infinity;
    this.accepted = part;
    if (part.asOf !== this.asOf.wall) this.asOf = pastMomentAt(part.asOf);
    if (expiresAt !== this.expiry.wall) this.expiry = momentAt(expiresAt);
  }

  /** One part with the names of `parts` that neither `latest` nor the accepted snapshot has, if there are any. */
  private *namesOnlyIn(parts: readonly Part[], latest: Part): Generator<void, Part[]> {
    if (parts.length === 0) return [];
    const rest = new Snapshot({ zone: this.zone });
    const others = [latest.snapshot, this.accepted?.snapshot];
    for (const { snapshot } of parts)
      yield* snapshot.table.walk((key, code) => {
        if (!others.some((other) => other?.table.get(key)))
          rest.set(snapshot.nameOf(key), snapshot.values[code]);
      });
    yield* rest.seal();
    const modifiedAt = Math.max(...parts.map((part) => part.modifiedAt ?? 0));
    return rest.size > 0 ? [{ snapshot: rest, asOf: 0, modifiedAt }] : [];
  }
}
