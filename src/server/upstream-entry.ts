import { createSecureContext } from 'node:tls';
import type { Confirm, Wait } from '../core/checker.js';
import { ConfigError, messageOf } from '../core/errors.js';
import type { Log } from '../core/log.js';
import { minVersion } from '../core/net/tls.js';
import type { Rules } from '../core/policy.js';
import { zoneOf, type Name } from '../core/names/name.js';
import { cannotTell, type Verdict } from '../core/verdict.js';
import { readSecret } from '../core/secret.js';
import { UpstreamQueue, type Answer, type UpstreamQueueOptions } from '../upstream/queue.js';
import type { SiblingLink } from '../upstream/iris/link.js';
import type { Client, Quotas } from '../upstream/quota.js';
import type { Kind, KindContext } from '../upstream/kind.js';
import type { LoadedModule } from '../upstream/module/load.js';
import { UpstreamStats } from '../upstream/stats.js';
import { Troubles, type Trouble } from '../upstream/troubles.js';
import { readPem } from '../listeners/certificates.js';
import { Access } from '../protocol/dreg/privacy.js';
import type { Config } from './config/schema.js';
import { type UpstreamConfig, ALL_ZONES, limitsOf, tightestLimitOf } from './config/upstreams.js';
import { makeKind } from './upstream-kinds.js';

const LOG_LINES: Record<Trouble['kind'], string> = {
  'quota-low': "an upstream's quota is nearly spent",
  'quota-spent': "an upstream's quota is spent; the names that it would confirm are unknown",
  unpriced: 'names are answered with no price',
};

/** Its members are read for each use, so that a reload takes effect. */
export interface UpstreamHost {
  readonly config: Config;
  readonly rules: Rules;
  readonly log: Log;
}

/** The files that an entry names, as they are now. An entry whose settings and files are the same stays open. */
export interface Prepared {
  config: UpstreamConfig;
  pems: Record<'ca' | 'cert' | 'key', string | undefined>;
  /** Of a bootstrap file: the base URL for each zone. */
  servers?: Map<string, string>;
  module?: LoadedModule;
}

/** Throws a ConfigError for whatever can be found wrong without connecting. */
export async function prepareEntry(config: UpstreamConfig, earlier?: Prepared): Promise<Prepared> {
  const { ca, cert, key } = { cert: undefined, key: undefined, ...config };
  const read = (path: string | undefined): string | undefined => path && readPem(path).toString();
  const pems = { ca: read(ca), cert: read(cert), key: read(key) };
  try {
    if (ca ?? cert) createSecureContext(pems);
    if ('epp' in config) readSecret({ file: config.passwordFile, variable: config.passwordEnv });
  } catch (error) {
    throw new ConfigError(`upstream ${config.name}: ${messageOf(error)}`);
  }
  if ('module' in config) {
    const { loadModule } = await import('../upstream/module/load.js');
    return { config, pems, module: await loadModule(config, earlier?.module) };
  }
  if (!('rdapBootstrap' in config)) return { config, pems };
  return {
    config,
    pems,
    servers: (await import('../upstream/rdap/bootstrap.js')).readBootstrap(config.rdapBootstrap),
  };
}

/** What an entry needs from the list that it is in. */
export type EntryHooks = Pick<KindContext, 'onZones' | 'localZone'>;

/** One entry of `upstreams`, with a queue for each server. A bootstrap file has hundreds, which are opened as they are needed. */
export class UpstreamEntry {
  readonly stats: UpstreamStats;
  readonly troubles = new Troubles(({ kind, reason }) =>
    this.host.log.warn({ upstream: this.config.name, reason }, LOG_LINES[kind]),
  );
  readonly queues = new Map<string, UpstreamQueue>();
  /** For a kind whose registry would call a name at any level available. */
  judgeLevel: ((name: Name, zone: string, sellsEmoji: boolean) => Verdict | undefined) | undefined;
  private kind!: Kind;

  /** What was counted before a change of its settings stays so. */
  constructor(
    readonly prepared: Prepared,
    private readonly host: UpstreamHost,
    private readonly cache: UpstreamQueueOptions['cache'],
    private readonly quotas: Quotas,
    earlier: UpstreamEntry | undefined,
  ) {
    this.stats = earlier?.stats ?? new UpstreamStats();
  }

  get config(): UpstreamConfig {
    return this.prepared.config;
  }

  get link(): SiblingLink | undefined {
    return this.kind.link;
  }

  /** The zones that it is for, as far as they are known. `takesAll` adds to these. */
  get zones(): readonly string[] {
    const { config, prepared, link } = this;
    const listed = [...(prepared.servers?.keys() ?? link?.zones ?? [])];
    const given = config.zones?.flatMap((zone) =>
      zone !== ALL_ZONES ? zone : prepared.servers ? listed : [],
    );
    return (given ?? listed).filter((zone) => !prepared.servers || this.serverOf(zone));
  }

  /** Whether it is for every public suffix. */
  get takesAll(): boolean {
    return !this.prepared.servers && !!this.config.zones?.includes(ALL_ZONES);
  }

  /** Whether it gives only a quick estimate, which costs no quota. */
  get isEstimator(): boolean {
    return 'dns' in this.config;
  }

  /** Why it is down, if it is. */
  get problem(): string | undefined {
    return [...this.queues.values()].find(({ isUp }) => !isUp)?.problem;
  }

  get sessions(): number {
    return [...this.queues.values()].reduce((sum, { upstream }) => sum + upstream.sessions, 0);
  }

  /** This and the next are for the server with the least left, and undefined with no quota. */
  get quotaLeft(): number | undefined {
    const left = Math.min(
      tightestLimitOf(this.config),
      ...[...this.queues.values()].map(({ options }) => options.quota.left),
    );
    return Number.isFinite(left) ? left : undefined;
  }

  get quotaUsed(): number | undefined {
    if (tightestLimitOf(this.config) === Infinity) return undefined;
    return Math.max(0, ...[...this.queues.values()].map(({ options }) => options.quota.used ?? 0));
  }

  /** Loads the code of its kind. */
  async load(hooks: EntryHooks): Promise<this> {
    const { host, prepared } = this;
    this.kind = await makeKind(prepared, {
      ...hooks,
      ca: prepared.pems.ca,
      secureContext: () => createSecureContext({ ...prepared.pems, minVersion }),
      rules: () => host.rules,
      details: host.config.details ? () => new Access(host.config.access, undefined, true) : undefined,
      onProblem: (problem) => this.report(problem),
    });
    if (!this.link) this.judgeLevel = (await import('../upstream/registrable.js')).judgeLevel;
    if (!prepared.servers) this.queueFor('');
    return this;
  }

  /** What the upstream says of a name. With `confirm` false, that is only what it has said a short time ago. */
  confirm(name: Name, zone: string, client: Client, confirm: Confirm, wait?: Wait): Answer | Promise<Answer> {
    const queue = this.queueFor(zone);
    const remembered = confirm === 'fresh' ? undefined : queue.remembered(name);
    if (remembered) return remembered;
    if (!confirm && !this.isEstimator) return cannotTell('unconfirmed');
    const isFresh = confirm === 'fresh';
    const { proofs } = this.kind;
    const ask = (): Answer | Promise<Answer> => {
      const said = queue.check(name, client, isFresh);
      return proofs && !queue.upstream.hasShown?.(zone) ? proofs.vet(said, zone, queue, isFresh) : said;
    };
    return wait ? (wait(queue, ask) ?? cannotTell('busy')) : ask();
  }

  queueFor(zone: string): UpstreamQueue {
    const { config, stats, troubles, cache } = this;
    const server = this.serverOf(zone) ?? '';
    let queue = this.queues.get(server);
    if (queue) return queue;
    const quota = this.quotas.of(`${config.name} ${server}`);
    quota.limits = limitsOf(config);
    queue = new UpstreamQueue(this.kind.create(server), {
      quota,
      stats,
      troubles,
      cache,
      timeoutMs: config.timeout,
      takenMs: config.cacheTaken,
      availableMs: config.cacheAvailable,
      onProblem: (problem) => this.report(problem, server),
    });
    this.queues.set(server, queue);
    return queue;
  }

  async open(): Promise<void> {
    this.kind.proofs?.reset();
    await Promise.all([...this.queues.values()].map(async ({ upstream }) => upstream.open?.()));
  }

  async close(): Promise<void> {
    await Promise.all([...this.queues.values()].map(({ upstream }) => upstream.close()));
  }

  /** RFC 9224 4: the longest entry that matches. */
  private serverOf(zone: string): string | undefined {
    const { config, servers } = this.prepared;
    if (!servers) return 'rdap' in config ? config.rdap : undefined;
    return servers.get(zone) ?? servers.get(zoneOf(zone, servers) ?? '');
  }

  private report(reason: string | undefined, server?: string): void {
    const fields = { upstream: this.config.name, ...(server && { server }) };
    if (reason)
      this.host.log.error(
        { ...fields, reason },
        'an upstream fails; the names that it would confirm are unknown',
      );
    else this.host.log.info(fields, 'an upstream works again');
  }
}
