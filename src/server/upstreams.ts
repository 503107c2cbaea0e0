import { setTimeout as sleep } from 'node:timers/promises';
import { isDeepStrictEqual } from 'node:util';
import { LRUCache } from 'lru-cache';
import type { Asker, Confirmer } from '../core/checker.js';
import type { Name } from '../core/names/name.js';
import { isIpv4 } from '../core/net/address.js';
import { policyOf } from '../core/policy.js';
import type { Answer } from '../upstream/queue.js';
import type { ZoneManager } from '../zones/manager.js';
import type { Details } from '../protocol/dchk/render.js';
import type { Config } from './config/schema.js';
import { upstreamsOf } from './config/upstreams.js';
import { prepareEntry, UpstreamEntry, type Prepared, type UpstreamHost } from './upstream-entry.js';

const ENTRY_OCTETS = 1024;
/** A start or a reload waits this long for the first connections, which then go on by themselves. */
const OPENING_MS = 2000;

/** Throws a ConfigError for whatever can be found wrong without connecting. */
export function prepareUpstreams(config: Config): Promise<Prepared[]> {
  return Promise.all(upstreamsOf(config).map(prepareEntry));
}

/** The upstreams of the config, and which of them confirms which zone. Their zones are served, with local data or without. */
export class Upstreams implements Confirmer<Details> {
  entries: UpstreamEntry[] = [];
  private byZone = new Map<string, UpstreamEntry>();
  private readonly doubts = new Set<string>();
  private cache: LRUCache<string, Answer> | undefined;

  constructor(
    private readonly host: UpstreamHost,
    private readonly manager: ZoneManager,
  ) {}

  /** The first IRIS entry that names no zones. It gets dreg1, and the names under no served zone. */
  get sibling(): UpstreamEntry | undefined {
    return this.entries.find(({ link, config }) => link && !config.zones?.length);
  }

  of(zone: string): UpstreamEntry | undefined {
    return this.byZone.get(zone);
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
        return new UpstreamEntry(one, host, this.cache, earlier).load({
          onZones: () => void this.route(),
          localZone: (zone) => this.manager.dataset?.zones.list.find(({ name }) => name === zone),
        });
      }),
    );
    const gone = before.filter((entry) => !entries.includes(entry));
    const { sibling } = this;
    this.entries = entries;
    if (this.sibling !== sibling) this.manager.publisher.patches.outdateUnserved();
    this.doubts.clear();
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

  confirm(
    name: Name,
    zone: string | undefined,
    { client, confirm = true }: Asker,
  ): Answer | Promise<Answer> | undefined {
    const entry = zone === undefined ? this.sibling : this.byZone.get(zone);
    if (!entry) return undefined;
    const misplaced = zone && entry.judgeLevel?.(name, zone, policyOf(this.host.rules, zone).emoji);
    if (misplaced) {
      entry.stats.names.local++;
      return misplaced;
    }
    // A host has a whole network of IPv6 addresses.
    const id = client && (isIpv4(client) ? `${client[3]}` : `${client[0]}:${client[1] >> 8}`);
    return entry.confirm(name, zone ?? '', id, confirm);
  }

  /** Each cause is logged once for an upstream, until the next reload. */
  noteDoubt(zone: string | undefined, reason: string): void {
    const upstream = (zone === undefined ? this.sibling : this.byZone.get(zone))?.config.name;
    const key = `${upstream}: ${reason}`;
    if (this.doubts.has(key)) return;
    this.doubts.add(key);
    this.host.log.warn({ upstream, zone, reason }, 'names are answered with no price');
  }

  async close(): Promise<void> {
    await Promise.all(this.entries.splice(0).map((entry) => entry.close()));
  }

  /** An entry that names a zone goes before one that has it from a file or from its server. */
  private async route(): Promise<void> {
    const { manager, entries } = this;
    const byZone = new Map<string, UpstreamEntry>();
    for (const entry of entries.toSorted((a, b) => Number(!a.config.zones) - Number(!b.config.zones)))
      for (const zone of entry.zones) if (!byZone.has(zone)) byZone.set(zone, entry);
    // What the listeners remember of a zone goes with the entry that gave it.
    for (const [zone, entry] of byZone)
      if (this.byZone.get(zone) !== entry) manager.publisher.outdatedZones.add(zone);
    this.byZone = byZone;
    manager.forwards = this.sibling !== undefined;
    manager.setZones('upstream', new Map([...byZone].map(([zone, { stats }]) => [zone, stats.local])));
    await manager.publish();
  }
}
