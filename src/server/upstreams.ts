import { setTimeout as sleep } from 'node:timers/promises';
import { isDeepStrictEqual } from 'node:util';
import { LRUCache } from 'lru-cache';
import type { Asker, Confirmer } from '../core/checker.js';
import type { Name } from '../core/names/name.js';
import { isPublicSuffix, publicSuffixOf, mayHaveInnerSuffixes } from '../core/names/suffix.js';
import { isIpv4 } from '../core/net/address.js';
import { policyOf } from '../core/policy.js';
import type { ServedZone } from '../core/served-zone.js';
import { askInOrder, type Ask } from '../upstream/chain.js';
import type { Answer } from '../upstream/queue.js';
import { Quotas } from '../upstream/quota.js';
import type { ZoneManager } from '../zones/manager.js';
import type { Details } from '../protocol/dchk/render.js';
import type { Config } from './config/schema.js';
import { upstreamsOf } from './config/upstreams.js';
import { prepareEntry, UpstreamEntry, type Prepared, type UpstreamHost } from './upstream-entry.js';

const ENTRY_OCTETS = 1024;
/** A start or a reload waits this long for the first connections, which then go on by themselves. */
const OPENING_MS = 2000;

/** Throws a ConfigError for whatever can be found wrong without connecting. */
export function prepareUpstreams(config: Config, open: readonly UpstreamEntry[] = []): Promise<Prepared[]> {
  const earlier = new Map(open.map(({ prepared }) => [prepared.config.name, prepared]));
  return Promise.all(upstreamsOf(config).map((entry) => prepareEntry(entry, earlier.get(entry.name))));
}

/** The upstreams of the config, and which of them confirm which zone. Their zones are served, with local data or without. */
export class Upstreams implements Confirmer<Details> {
  entries: UpstreamEntry[] = [];
  readonly quotas = new Quotas();
  /** For the zones that some entry names or lists, the entries that are asked, in order. */
  private byZone = new Map<string, UpstreamEntry[]>();
  /** The same for any other public suffix. */
  private forAll: UpstreamEntry[] = [];
  private cache: LRUCache<string, Answer> | undefined;

  constructor(
    private readonly host: UpstreamHost,
    private readonly manager: ZoneManager,
  ) {}

  /** The first IRIS entry that names no zones. It gets dreg1, and the names under no served zone. */
  get sibling(): UpstreamEntry | undefined {
    return this.entries.find(({ link, config }) => link && !config.zones?.length);
  }

  /** Those that are asked about a zone, in order. With no zone, those for the names under no served zone. */
  of(zone: string | undefined): readonly UpstreamEntry[] {
    const { byZone, forAll, sibling } = this;
    if (zone === undefined) return sibling ? [sibling] : [];
    return byZone.get(zone) ?? (forAll.length > 0 && isPublicSuffix(zone) ? forAll : []);
  }

  /** Whether the zone's upstreams can say that a name is available. If the last one fails, an estimate does not count. */
  isUp(zone: string): boolean {
    const chain = this.of(zone);
    return chain.some((entry) => (!entry.isEstimator || entry === chain.at(-1)) && entry.queueFor(zone).isUp);
  }

  /** Opens the entries that are new or changed, and closes those that are gone. It resolves once every zone has its upstream. */
  async apply(prepared: readonly Prepared[], connects = true): Promise<{ opened: Promise<unknown> }> {
    const { host, entries: before } = this;
    const entries = await Promise.all(
      prepared.map(async (one) => {
        const earlier = before.find(({ config }) => config.name === one.config.name);
        if (earlier && isDeepStrictEqual(earlier.prepared, one)) return earlier;
        this.cache ??= new LRUCache({
          maxSize: host.config.cacheSize,
          sizeCalculation: ({ details }) => ENTRY_OCTETS + 2 * JSON.stringify(details ?? '').length,
        });
        return new UpstreamEntry(one, host, this.cache, this.quotas, earlier).load({
          onZones: () => void this.route(),
          localZone: (zone) => this.manager.dataset?.zones.named(zone),
        });
      }),
    );
    const gone = before.filter((entry) => !entries.includes(entry));
    this.entries = entries;
    this.manager.publisher.patches.outdateUnserved();
    await this.route();
    // A registry counts sessions, so the old ones end first.
    const opening = Promise.all(gone.map((entry) => entry.close())).then(() =>
      Promise.all((connects ? entries : []).map((entry) => entry.open())),
    );
    return {
      opened: Promise.race([opening, sleep(OPENING_MS, undefined, { ref: false })]).then(() =>
        this.manager.publish(),
      ),
    };
  }

  zoneOnDemand({ ascii }: Name, outer: ServedZone | undefined): ServedZone | undefined {
    if (this.forAll.length === 0) return undefined;
    const { suffix, isListed } = publicSuffixOf(ascii);
    if (!isListed || suffix.length <= (outer?.name.length ?? 0)) return undefined;
    return this.manager.zoneOnDemand(suffix);
  }

  confirm(
    name: Name,
    zone: string | undefined,
    { client, confirm = true, wait }: Asker,
  ): Answer | Promise<Answer> | undefined {
    const chain = this.of(zone);
    if (chain.length === 0) return undefined;
    // A host has a whole network of IPv6 addresses.
    const id = client && (isIpv4(client) ? `${client[3]}` : `${client[0]}:${client[1] >> 8}`);
    const askOf =
      (entry: UpstreamEntry): Ask =>
      () => {
        const misplaced = zone && entry.judgeLevel?.(name, zone, policyOf(this.host.rules, zone).emoji);
        if (!misplaced) return entry.confirm(name, zone ?? '', id, confirm, wait);
        entry.stats.names.local++;
        return misplaced;
      };
    if (confirm !== 'fresh') return askInOrder(chain.map(askOf));

    for (const entry of chain) entry.queueFor(zone ?? '').forget(name);
    this.manager.publisher.patches.noteChange(name.ascii, []);
    // The DNS is a cache too, so it is left out where there is anything better.
    const registries = chain.filter(({ isEstimator }) => !isEstimator);
    return askInOrder((registries.length > 0 ? registries : chain).map(askOf));
  }

  noteDoubt(zone: string | undefined, reason: string): void {
    const entry = this.of(zone).findLast(({ isEstimator }) => !isEstimator);
    if (!entry) return;
    entry.stats.unpriced++;
    entry.troubles.note('unpriced', reason);
  }

  async close(): Promise<void> {
    await Promise.all(this.entries.splice(0).map((entry) => entry.close()));
  }

  /** An entry that has a zone from a file, or from its server, gets it only if no entry names it. */
  private async route(): Promise<void> {
    const { manager, entries, host } = this;
    const before = new Map([...manager.zones.keys()].map((zone) => [zone, this.of(zone)]));
    const naming = entries
      .filter(({ config }) => config.zones)
      .map((entry) => ({ entry, zones: new Set(entry.zones) }));
    const byZone = new Map<string, UpstreamEntry[]>();
    for (const entry of entries) {
      for (const zone of entry.zones) {
        const chain = naming.filter(
          (other) => other.zones.has(zone) || (other.entry.takesAll && isPublicSuffix(zone)),
        );
        if (!byZone.has(zone))
          byZone.set(zone, chain.length > 0 ? chain.map((named) => named.entry) : [entry]);
      }
    }
    this.byZone = byZone;
    this.forAll = entries.filter(({ takesAll }) => takesAll);

    // What the listeners remember of a zone goes with the entries that gave it.
    for (const [zone, earlier] of before) {
      const chain = this.of(zone);
      const isSame = chain.length === earlier.length && chain.every((entry, at) => entry === earlier[at]);
      if (!isSame) manager.publisher.outdatedZones.add(zone);
    }
    manager.forwards = this.sibling !== undefined || this.forAll.length > 0;
    const mentioned = [...byZone.keys(), ...Object.keys(host.config.policies), ...host.config.search.zones];
    manager.setUpstreams(
      mentioned,
      (zone) => this.of(zone)[0]?.stats.local,
      (zone) => this.of(zone).some(({ isEstimator }) => isEstimator || mayHaveInnerSuffixes(zone)),
    );
    await manager.publish();
  }
}

/** For messages. */
export function namesOf(chain: readonly UpstreamEntry[]): string {
  return chain.map(({ config }) => config.name).join(', ');
}
