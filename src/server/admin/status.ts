// GET /v1/status: each zone and each upstream, those in trouble first.

import { ROOT } from '../../core/snapshots/snapshot.js';
import { mapInSteps } from '../../core/steps.js';
import { VERSION } from '../../core/version.js';
import type { ZoneManager } from '../../zones/manager.js';
import { Digest, digestZones } from '../../zones/digest.js';
import { ageOf } from '../../zones/moment.js';
import type { SourceState } from '../../zones/source-state.js';
import { secondsOf, whyOffSale } from '../../zones/health.js';
import type { Source } from '../../zones/source.js';
import { tightestLimitOf } from '../config/upstreams.js';
import type { Loading } from '../progress.js';
import type { UpstreamEntry } from '../upstream-entry.js';
import { namesOf, type Upstreams } from '../upstreams.js';
import { whyNotLoaded, type ServerState } from './state.js';

export interface SourceStatus {
  source: string;
  kind: Source['kind'];
  names: number;
  ageSeconds?: number;
  problem?: string;
}

export interface ZoneStatus {
  name: string;
  /** Registered and reserved. */
  names: number;
  digest: string;
  ageSeconds?: number;
  onSale: boolean;
  /** Why it is off sale, or else what of it is refused. */
  problem?: string;
  /** Those that are asked, in order. */
  upstream?: string;
  sources: SourceStatus[];
}

export interface UpstreamStatus {
  name: string;
  zones: number;
  up: boolean;
  problem?: string;
  sessions: number;
  quotaLeft?: number;
}

export interface Status {
  version: string;
  /** `serving`, or why the probes fail. */
  state: string;
  loading: Loading[];
  zones: ZoneStatus[];
  /** The labels that are reserved in every zone. */
  labels: { names: number; digest: string };
  upstreams: UpstreamStatus[];
  /** What fails and belongs to no one zone. */
  problems: string[];
}

function describeSource({
  source,
  zone,
  accepted,
  refusal,
  problem,
  isGone,
  asOf,
}: SourceState): SourceStatus {
  const ages = accepted && source.kind === 'names' && zone !== ROOT;
  return {
    source: source.label,
    kind: source.kind,
    names: accepted?.snapshot.size ?? 0,
    ageSeconds: ages ? secondsOf(ageOf(asOf)) : undefined,
    problem: refusal
      ? `${isGone ? 'it is no longer a source' : 'its last snapshot is refused'}: ${refusal.objections.join('; ')}`
      : problem,
  };
}

export function describeZone(
  manager: ZoneManager,
  name: string,
  upstreams: Upstreams,
): Omit<ZoneStatus, 'names' | 'digest'> {
  const health = manager.health(name);
  const sources = manager.reach.sourcesFor(name).map(describeSource);
  const upstream = namesOf(upstreams.of(name)) || undefined;
  const whyUnasked = upstreams.isUp(name) ? undefined : `its upstream ${upstream} cannot be asked`;
  // Old data does not matter where the registry is asked.
  const why = upstream ? (health.problem ?? whyUnasked) : whyOffSale(health);
  const troubled = sources.find(({ problem }) => problem);
  return {
    name,
    ageSeconds: secondsOf(ageOf(health.asOf)),
    onSale: why === undefined,
    problem: why ?? (troubled && `${troubled.source}: ${troubled.problem}`),
    upstream,
    sources,
  };
}

export function describeUpstream({ config, queues }: UpstreamEntry): Omit<UpstreamStatus, 'zones'> {
  const all = [...queues.values()];
  const down = all.find(({ isUp }) => !isUp);
  const left = Math.min(tightestLimitOf(config), ...all.map(({ options }) => options.quota.left));
  return {
    name: config.name,
    up: !down,
    problem: down?.problem,
    sessions: all.reduce((sum, { upstream }) => sum + upstream.sessions, 0),
    quotaLeft: Number.isFinite(left) ? left : undefined,
  };
}

export async function readStatus(server: ServerState): Promise<Status> {
  const { manager, upstreams } = server;
  const digests = await digestZones(manager);
  const countOf = (zone: string): Status['labels'] => {
    const digest = digests.get(zone) ?? new Digest();
    return { names: digest.names, digest: digest.toString() };
  };
  const zones = await mapInSteps(manager.served, (name) => ({
    ...describeZone(manager, name, upstreams),
    ...countOf(name),
  }));
  const chains = manager.served.map((zone) => upstreams.of(zone));
  const rank = ({ onSale, problem }: ZoneStatus): number => (onSale ? (problem ? 1 : 2) : 0);
  return {
    version: VERSION,
    state: whyNotLoaded(server) ?? 'serving',
    loading: server.progress.loading,
    zones: zones.sort((a, b) => rank(a) - rank(b)),
    labels: countOf(ROOT),
    upstreams: upstreams.entries
      .map((entry) => ({
        ...describeUpstream(entry),
        zones: chains.filter((chain) => chain.includes(entry)).length,
      }))
      .sort((a, b) => Number(a.up) - Number(b.up)),
    problems: [
      ...server.feeds.filter(({ failing }) => failing).map(({ name }) => `the last read of ${name} failed`),
      ...(server.isUnsaved ? ['the state cannot be saved'] : []),
    ],
  };
}
