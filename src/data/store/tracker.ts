import { Claims, type Change } from '../../core/claims/claims.js';
import { createOutlines } from '../../core/claims/outlines.js';
import { StoreError } from '../../core/errors.js';
import { SerialQueue } from '../../core/steps.js';
import type { Coverage, FeedSink } from '../feed.js';
import type { WrittenRecord } from './documents.js';
import { Follower } from './follower.js';
import { StoreReader } from './reader.js';
import { Store } from './store.js';

export interface TrackerOptions {
  location: string;
  stopping: AbortSignal;
  /** Whether the outlines of the domains' details are kept too. */
  details?: boolean;
  maxWriteAgeMs(): number;
  /** For a load in the background. It is tried again after a while. */
  onFailure(error: unknown): void;
}

interface Loaded {
  claims: Claims;
  follower: Follower;
}

/** The zones' times of writing are read this often. */
const WRITTEN_MS = 500;
const RETRY_MS = 1000;

/** Keeps a sink up with a store: by its change log where that will do, and else by loading it again. */
export class Tracker {
  follower: Follower | undefined;
  private readonly rounds = new SerialQueue();
  /** The round that has not begun yet, which whoever asks now can share. */
  private queued: Promise<void> | undefined;
  private background: Promise<void> | undefined;
  private retryAt = 0;
  private written = { readAt: -Infinity, zones: new Map<string, WrittenRecord>() };

  constructor(
    private readonly store: Store,
    private readonly sink: FeedSink,
    private readonly options: TrackerOptions,
  ) {}

  /** Resolves once every front has what was committed before the call. A zone that is still loading is off sale. */
  sync(): Promise<void> {
    return (this.queued ??= this.rounds.run(() => {
      this.queued = undefined;
      return this.catchUp();
    }));
  }

  /** As `sync`, and also waits for the zones that are loading. */
  async settle(): Promise<void> {
    this.written.readAt = -Infinity;
    await this.sync();
    while (this.background) await this.background;
  }

  private async catchUp(): Promise<void> {
    const { store, sink, follower } = this;
    if (store.database.isReplaced()) {
      sink.suspend();
      throw new StoreError(`${store.database.label} was removed or replaced: restart the server`);
    }
    if (follower) {
      const asOf = await this.currentAsOf();
      const apply = (changes: Change[], updatedAt: number): Promise<void> => {
        if (follower.outdated.size > 0) sink.revise(this.coverage(follower));
        return sink.apply(changes, updatedAt);
      };
      if (await follower.catchUp(store, apply)) {
        if (await this.readWritten()) sink.revise(this.coverage(follower));
        sink.confirm(asOf);
        return this.loadOutdated();
      }
    }
    sink.suspend();
    while (!(await this.serve(await this.load())));
    this.loadOutdated();
  }

  /** The old follower keeps the other zones current meanwhile. */
  private loadOutdated(): void {
    const { follower } = this;
    if (!follower?.outdated.size || this.background || performance.now() < this.retryAt) return;
    this.background = this.load()
      .then((loaded) => this.rounds.run(async () => this.follower === follower && this.serve(loaded)))
      .catch((error: unknown) => {
        this.retryAt = performance.now() + RETRY_MS;
        this.options.onFailure(error);
      })
      .then(() => {
        this.background = undefined;
        this.loadOutdated();
      });
  }

  /** On a connection of its own, so that queries and polls do not see its snapshot. */
  private async load(): Promise<Loaded> {
    const { location, stopping } = this.options;
    stopping.throwIfAborted();
    const claims = Claims.create();
    if (this.options.details) claims.outlines = createOutlines();
    const store = await Store.open(location, 'read');
    let closing: Promise<void> | undefined;
    const close = (): void => void (closing ??= store.close().catch(() => undefined));
    stopping.addEventListener('abort', close);
    try {
      stopping.throwIfAborted();
      const follower = await store.database.transaction('read', (sql) =>
        Follower.load(new StoreReader(sql), claims),
      );
      return { claims, follower };
    } finally {
      stopping.removeEventListener('abort', close);
      close();
      await closing;
    }
  }

  /** False if the log no longer leads on from what was loaded. */
  private async serve({ claims, follower }: Loaded): Promise<boolean> {
    if (this.store.database.isReplaced())
      throw new StoreError(`${this.store.database.label} was replaced: restart the server`);
    const asOf = await this.currentAsOf();
    if (!(await follower.catchUp(this.store, (changes) => changes.forEach((change) => claims.apply(change)))))
      return false;
    this.written.readAt = -Infinity;
    await this.readWritten();
    const zones = new Map([...this.coverage(follower)].map(([zone, known]) => [zone, { ...known, asOf }]));
    const served = this.sink.replace({ claims, zones, updatedAt: follower.updatedAt });
    const before = this.follower;
    // dreg1 goes by the follower's zones, and is asked as soon as the first front has the names.
    this.follower = follower;
    await served.catch((error: unknown) => {
      this.follower = before;
      throw error;
    });
    this.sink.confirm(asOf);
    return true;
  }

  private async currentAsOf(): Promise<number> {
    const now = Date.now();
    return now - ((await this.store.database.lagMs?.()) ?? 0);
  }

  /** Returns whether it was time to. */
  private async readWritten(): Promise<boolean> {
    const now = performance.now();
    if (now - this.written.readAt < Math.min(WRITTEN_MS, this.options.maxWriteAgeMs() / 4)) return false;
    this.written = { readAt: now, zones: await this.store.written() };
    return true;
  }

  private coverage(follower: Follower): Map<string, Omit<Coverage, 'asOf'>> {
    return new Map(
      [...follower.zones].map(([zone, delegations]) => {
        const writtenAt = this.written.zones.get(zone)?.writtenAt ?? follower.updatedAt;
        const expiresAt = writtenAt + this.options.maxWriteAgeMs();
        return [zone, { delegations, writtenAt, expiresAt, paused: follower.isBehind(zone) }];
      }),
    );
  }
}
