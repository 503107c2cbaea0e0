import { setImmediate } from 'node:timers/promises';
import { ClaimsBuilder } from '../../core/claims/builder.js';
import type { Change, Claims } from '../../core/claims/claims.js';
import { parentOf } from '../../core/names/name.js';
import { runSteps } from '../../core/steps.js';
import { hasPrefix, nameIn, Prefix } from './documents.js';
import { PAGE, parseDocument, type ChangeRow, type RegistryState, type StoreReader } from './reader.js';
import { setOutline, type Outline, BARE_OUTLINE, NO_OUTLINE } from '../../core/claims/outlines.js';
import { NameKey } from '../../core/names/key.js';
import type { NameTable } from '../../core/table/name-table.js';
import { outlineOf } from '../../protocol/dreg/details.js';
import type { DomainRecord } from '../../protocol/dreg/domain-record.js';

export const STORE_FEED = 'store';

/** A registration and a reservation come and go on their own, so each is a source. */
const DOMAINS = { feed: STORE_FEED, source: 'domains' };
const RESERVED = { feed: STORE_FEED, source: 'reserved' };

/** Reads a store's names, and then its change log. */
export class Follower {
  /** The zones that have changed as a whole since the load, also new ones. The empty name stands for all. */
  readonly outdated = new Set<string>();
  /** Whether the names show a state that is ahead of `seen`, and that nothing proves yet. */
  private unproven = false;

  private constructor(
    /** Each served zone, and whether a zone file was loaded for it. */
    readonly zones: ReadonlyMap<string, boolean>,
    /** The zones that had no domain. */
    readonly empty: ReadonlySet<string>,
    private readonly seen: RegistryState,
    /** The log's entry for the last change seen. A database that has another there has another history. */
    private proof: string | undefined,
    private readonly withOutlines: boolean,
  ) {}

  /** `store` should read from one snapshot. If `claims` has a table of outlines, that is filled too. */
  static async load(store: StoreReader, claims: Claims): Promise<Follower> {
    const state = await store.state();
    const [last] = await store.changes(state.format, state.version, 1);
    const zones = await store.zones();
    const empty = new Set(zones.keys());
    const domains = new ClaimsBuilder(claims, DOMAINS.feed, DOMAINS.source);
    for await (const rows of store.indexRows(Prefix.Domain)) {
      domains.batch(() => {
        for (const [id, stated, delegated] of rows) domains.register(nameIn(id), stated, delegated !== 0);
      });
      if (empty.size > 0) for (const [id] of rows) empty.delete(parentOf(nameIn(id)));
      await setImmediate();
    }
    const reserved = new ClaimsBuilder(claims, RESERVED.feed, RESERVED.source);
    for await (const rows of store.indexRows(Prefix.Reserved))
      for (const [id] of rows) reserved.reserve(nameIn(id));
    await runSteps(claims.seal());
    if (claims.outlines) await loadOutlines(store, claims.outlines);
    return new Follower(zones, empty, state, proofAt(state.version, last), claims.outlines !== undefined);
  }

  get updatedAt(): number {
    return this.seen.updatedAt;
  }

  /** Whether the names loaded for a zone lack changes that the log does not list. */
  isBehind(zone: string): boolean {
    return [...this.outdated].some((name) => name === '' || name === zone || name.endsWith(`.${zone}`));
  }

  /** Hands over the changes since the last call. False means that the log cannot give them all: load again. */
  async catchUp(
    store: StoreReader,
    apply: (changes: Change[], updatedAt: number) => unknown,
  ): Promise<boolean> {
    const { seen } = this;
    const state = await store.state();
    if (this.unproven || state.epoch !== seen.epoch || state.version < seen.version) return false;
    do {
      const rows = await store.changes(state.format, seen.version, PAGE, this.withOutlines);
      if (proofAt(seen.version, rows[0]) !== this.proof) return false;
      const news = rows.filter(([version]) => version > seen.version);
      if (!isUnbroken(seen.version, news) || (news.length === 0 && seen.version < state.version))
        return false;
      this.unproven = rows.length === PAGE;
      for (const [, , id] of news) if (hasPrefix(id, Prefix.Zone)) this.outdated.add(nameIn(id));
      // A commit that touched no name still outdates what was cached of the others.
      if (news.length > 0 || state.updatedAt !== seen.updatedAt)
        await apply(news.filter(([, , id]) => !hasPrefix(id, Prefix.Zone)).map(toChange), state.updatedAt);
      seen.updatedAt = state.updatedAt;
      const last = news.at(-1);
      if (last) [seen.version, this.proof] = [last[0], proofAt(last[0], last)];
    } while (this.unproven);
    return seen.version >= state.version;
  }
}

function proofAt(version: number, row: ChangeRow | undefined): string | undefined {
  return row?.[0] === version ? `${row[1]} ${row[2]}` : undefined;
}

/** One number is skipped before a commit that changes a whole zone. Any other gap hides changes. */
function isUnbroken(after: number, rows: readonly ChangeRow[]): boolean {
  return rows.every(([version, history, id], position) => {
    const [before, earlier] = rows[position - 1] ?? [after];
    return (
      version === before + 1 || (version === before + 2 && hasPrefix(id, Prefix.Zone) && history !== earlier)
    );
  });
}

async function loadOutlines(store: StoreReader, outlines: NameTable): Promise<void> {
  const key = new NameKey();
  for await (const rows of store.documents(Prefix.Domain)) {
    for (const [id, json] of rows) setOutline(outlines, key.set(nameIn(id)), outlineIn(json));
    await setImmediate();
  }
  await runSteps(outlines.seal());
}

function outlineIn(json: string): Outline {
  // What a zone file alone says of a domain is not worth parsing.
  return /"d(reg|chk)":/.test(json) ? outlineOf(parseDocument<DomainRecord>(json)) : BARE_OUTLINE;
}

function toChange([, , id, stated, delegated, json]: ChangeRow): Change {
  const reserved = !hasPrefix(id, Prefix.Domain);
  const { feed, source } = reserved ? RESERVED : DOMAINS;
  const name = nameIn(id);
  const outline = reserved ? undefined : json === null ? NO_OUTLINE : outlineIn(json);
  return stated === null
    ? { name, outline, feed, source, released: true }
    : { name, outline, feed, source, reserved, stated, delegated: delegated !== 0 };
}
