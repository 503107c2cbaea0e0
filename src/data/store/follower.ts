import { setImmediate } from 'node:timers/promises';
import { ClaimsBuilder } from '../../core/claims/builder.js';
import type { Change, Claims } from '../../core/claims/claims.js';
import { runSteps } from '../../core/steps.js';
import { hasPrefix, nameIn, Prefix } from './documents.js';
import type { ChangeRow, RegistryState, StoreReader } from './reader.js';

export const STORE_FEED = 'store';

/** A registration and a reservation come and go on their own, so each is a source. */
const DOMAINS = { feed: STORE_FEED, source: 'domains' };
const RESERVED = { feed: STORE_FEED, source: 'reserved' };

/** Reads a store's names, and then its change log. */
export class Follower {
  private constructor(
    private readonly store: StoreReader,
    /** Each served zone, and whether a zone file was loaded for it. */
    readonly zones: ReadonlyMap<string, boolean>,
    private readonly seen: RegistryState,
  ) {}

  /**
   * Needs no snapshot. The version is read first, and replaying a change stores the name's present state, so
   * whatever commits during the load is made good by the first `catchUp`.
   */
  static async load(store: StoreReader, claims: Claims): Promise<Follower> {
    const state = await store.state();
    const zones = await store.zones();
    const domains = new ClaimsBuilder(claims, DOMAINS.feed, DOMAINS.source);
    for await (const rows of store.indexRows(Prefix.Domain)) {
      for (const [id, stated, delegated] of rows) domains.register(nameIn(id), stated, delegated !== 0);
      await setImmediate();
    }
    const reserved = new ClaimsBuilder(claims, RESERVED.feed, RESERVED.source);
    for await (const rows of store.indexRows(Prefix.Reserved))
      for (const [id] of rows) reserved.reserve(nameIn(id));
    await runSteps(claims.seal());
    return new Follower(store, zones, state);
  }

  get updatedAt(): number {
    return this.seen.updatedAt;
  }

  /** Hands over the changes since the last call. False means that the log no longer has them all: load again. */
  async catchUp(apply: (changes: Change[], updatedAt: number) => unknown): Promise<boolean> {
    const { seen } = this;
    const state = await this.store.state();
    if (state.epoch !== seen.epoch || state.version < seen.version) return false;
    // A commit that touched no name still outdates what was cached of the others.
    if (state.version === seen.version && state.updatedAt !== seen.updatedAt)
      await apply([], state.updatedAt);
    while (seen.version < state.version) {
      const rows = await this.store.changes(seen.version);
      if (rows.length === 0 || rows.some(([version], position) => version !== seen.version + 1 + position))
        return false;
      await apply(rows.map(toChange), state.updatedAt);
      seen.version += rows.length;
    }
    seen.updatedAt = state.updatedAt;
    return true;
  }
}

function toChange([, id, stated, delegated]: ChangeRow): Change {
  const reserved = !hasPrefix(id, Prefix.Domain);
  const source = { name: nameIn(id), ...(reserved ? RESERVED : DOMAINS) };
  return stated === null
    ? { ...source, released: true }
    : { ...source, reserved, stated, delegated: delegated !== 0 };
}
