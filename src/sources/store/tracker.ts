import { homeOf } from '../../core/snapshots/snapshots.js';
import { StoreError } from '../../core/errors.js';
import { backOffMs, Job } from '../../core/job.js';
import { SerialQueue } from '../../core/steps.js';
import type { ZoneManager } from '../../zones/manager.js';
import type { SourceHandle } from '../../zones/source-handle.js';
import { RELOADING } from '../../zones/health.js';
import type { WrittenRecord } from '../../store/documents.js';
import type { Freshness, Part } from '../../zones/source.js';
import { Follower, type Loaded, type StoreChange, type StoreKind } from './follower.js';
import type { FileAges } from './file-ages.js';
import { StoreReader } from '../../store/reader.js';
import { Store } from '../../store/store.js';

export interface TrackerOptions {
  manager: ZoneManager;
  handles: Record<StoreKind, SourceHandle>;
  fileAges: FileAges;
  location: string;
  stopping: AbortSignal;
  /** Whether the domains' dates are kept too. */
  details?: boolean;
  maxWriteAgeMs(): number;
  /** Why the store is known to lack names of a zone. */
  problemOf(zone: string): string | undefined;
  /** The log shows that the store has this name. */
  onTaken(name: string): void;
  /** For a load in the background. It is tried again after a while. */
  onFailure(error: unknown): void;
}

/** The zones' times of writing are read this often. */
const WRITTEN_MS = 500;
const MISSED = 'its log does not lead on from what was loaded';

/** Keeps the zones up with a store: by its change log where that will do, and else by loading it again. */
export class Tracker {
  follower: Follower | undefined;
  /** While the store is loaded again, the old follower keeps the other zones current. */
  readonly reloading: Job;
  /** Catching up, and putting a load in the follower's place, take turns. */
  private readonly turns = new SerialQueue();
  private written = { readAt: -Infinity, zones: new Map<string, WrittenRecord>() };

  constructor(
    private readonly store: Store,
    private readonly options: TrackerOptions,
  ) {
    this.reloading = new Job({
      work: () => this.loadOutdated(),
      restMs: (failures) => (failures > 0 ? backOffMs(failures) : Infinity),
      onProblem: (error) => {
        if (error) options.onFailure(error);
      },
      stopping: options.stopping,
    });
  }

  /** Resolves once every listener has what was committed before the call. A zone that is still loading is off sale. */
  async sync(): Promise<void> {
    await this.turns.run(() => this.catchUp());
    if (this.follower?.outdated.size && this.reloading.problem === undefined) this.reloading.wake();
  }

  /** As `sync`, and also waits for the zones that are loading. */
  async settle(): Promise<void> {
    this.written.readAt = -Infinity;
    await this.sync();
    await this.reloading.run().catch(() => undefined);
    await this.turns.run(() => this.updateFileAges());
  }

  /** Takes the zones that have a problem off sale at once. A `sync` brings them back when it has passed. */
  withhold(): void {
    this.options.handles.names.confirm((zone) => {
      const problem = this.options.problemOf(zone);
      return problem ? { problem } : {};
    });
  }

  private async updateFileAges(): Promise<void> {
    if (this.follower) await this.options.fileAges.update(this.follower.zones.keys(), this.written.zones);
  }

  private async catchUp(): Promise<void> {
    const { store, follower } = this;
    const { manager, handles } = this.options;
    if (store.database.isReplaced()) {
      handles.names.confirm(() => ({ problem: MISSED }));
      throw new StoreError(`${store.database.label} was removed or replaced: restart the server`);
    }
    if (follower) {
      const asOf = await this.currentAsOf();
      const apply = async (changes: StoreChange[], updatedAt: number): Promise<void> => {
        if (follower.outdated.size > 0)
          handles.names.confirm((zone) => (follower.isBehind(zone) ? { problem: RELOADING } : {}));
        for (const change of changes)
          handles[change.kind].change(homeOf(change.name, follower.zones), change);
        manager.updatedAt.set(handles.names.source.feed, updatedAt);
        await manager.publish();
        for (const { name, status } of changes) if (status !== undefined) this.options.onTaken(name);
      };
      if (await follower.catchUp(store, apply)) {
        await this.readWritten();
        return handles.names.confirm((zone) => this.freshness(follower, zone, asOf));
      }
    }
    handles.names.confirm(() => ({ problem: MISSED }));
    while (!(await this.serve(await this.load())));
  }

  private async loadOutdated(): Promise<void> {
    for (let { follower } = this; follower?.outdated.size; { follower } = this) {
      const loaded = await this.load();
      await this.turns.run(async () => this.follower === follower && this.serve(loaded));
    }
  }

  /** On a connection of its own, so that queries and polls do not see its snapshot. */
  private async load(): Promise<Loaded> {
    const { location, stopping } = this.options;
    stopping.throwIfAborted();
    const store = await Store.open(location, 'read');
    let closing: Promise<void> | undefined;
    const close = (): void => {
      closing ??= store.close().catch(() => undefined);
    };
    stopping.addEventListener('abort', close);
    try {
      stopping.throwIfAborted();
      return await store.database.transaction('read', (sql) =>
        Follower.load(new StoreReader(sql), this.options.details),
      );
    } finally {
      stopping.removeEventListener('abort', close);
      close();
      await closing;
    }
  }

  /** False if the log no longer leads on from what was loaded. */
  private async serve({ snapshots, follower }: Loaded): Promise<boolean> {
    const { manager, handles } = this.options;
    if (this.store.database.isReplaced())
      throw new StoreError(`${this.store.database.label} was replaced: restart the server`);
    const asOf = await this.currentAsOf();
    if (
      !(await follower.catchUp(this.store, (changes) =>
        changes.forEach((change) => snapshots[change.kind].apply(change)),
      ))
    )
      return false;
    this.written.readAt = -Infinity;
    await this.readWritten();
    for (const zone of follower.zones.keys()) snapshots.names.of(zone);
    const partsOf = (kind: StoreKind): Part[] =>
      [...snapshots[kind].byZone].map(([zone, snapshot]) => {
        const delegations = kind === 'names' ? follower.zones.get(zone) : undefined;
        if (delegations === undefined) return { snapshot, asOf };
        return { asOf, ...this.freshness(follower, zone, asOf), snapshot, opens: true, delegations };
      });
    // dreg1 goes by the follower's zones, and is asked as soon as the first listener has the names.
    this.follower = follower;
    manager.updatedAt.set(handles.names.source.feed, follower.updatedAt);
    // An import was reviewed as it was written, so what the store has is accepted.
    await Promise.all([
      handles.names.offer(partsOf('names'), {}),
      handles.reserved.offer(partsOf('reserved'), {}),
      this.updateFileAges(),
    ]);
    this.withhold();
    return true;
  }

  private async currentAsOf(): Promise<number> {
    const now = Date.now();
    return now - ((await this.store.database.lagMs?.()) ?? 0);
  }

  private async readWritten(): Promise<void> {
    const now = performance.now();
    if (now - this.written.readAt < Math.min(WRITTEN_MS, this.options.maxWriteAgeMs() / 4)) return;
    this.written = { readAt: now, zones: await this.store.written() };
  }

  /** A zone that is loading again keeps its old time. */
  private freshness(follower: Follower, zone: string, asOf: number): Partial<Freshness> {
    const { writtenAt = follower.updatedAt, counts = {} } = this.written.zones.get(zone) ?? {};
    const kinds = Object.keys(counts).join();
    // Format 1 remembers only whether there was a zone file.
    const isEstimate = kinds === '' ? follower.zones.get(zone) === true : kinds === 'zone files';
    const times = { writtenAt, expiresAt: writtenAt + this.options.maxWriteAgeMs(), isEstimate };
    return follower.isBehind(zone)
      ? { ...times, problem: RELOADING }
      : { ...times, asOf, problem: this.options.problemOf(zone) };
  }
}
