// Whether a zone is on sale, for the status, the metrics and `/v1/zones` alike.

import { ROOT } from '../../core/snapshots/snapshot.js';
import { secondsOf, whyOffSale, whyTooOld } from '../../zones/health.js';
import { ageOf } from '../../zones/moment.js';
import type { SourceState } from '../../zones/source-state.js';
import type { Source } from '../../zones/source.js';
import { namesOf } from '../upstreams.js';
import type { ServerState } from './state.js';

type Zones = Pick<ServerState, 'manager' | 'upstreams'>;

export interface SourceStatus {
  source: string;
  kind: Source['kind'];
  names: number;
  ageSeconds?: number;
  problem?: string;
}

export interface ZoneHealth {
  name: string;
  ageSeconds?: number;
  onSale: boolean;
  /** Why it is off sale, or else what of it is refused or too old. */
  problem?: string;
  /** Those that are asked, in order. */
  upstream?: string;
  sources: SourceStatus[];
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

/** A zone is on sale while a free name in it can be called available. Old data does not matter where the registry is asked. */
export function whyZoneIsOffSale({ manager, upstreams }: Zones, name: string): string | undefined {
  const health = manager.health(name);
  const chain = upstreams.of(name);
  if (chain.length === 0) return whyOffSale(health);
  return (
    health.problem ?? (upstreams.isUp(name) ? undefined : `its upstream ${namesOf(chain)} cannot be asked`)
  );
}

export function describeZone(server: Zones, name: string): ZoneHealth {
  const health = server.manager.health(name);
  const sources = server.manager.reach.sourcesFor(name).map(describeSource);
  const why = whyZoneIsOffSale(server, name);
  const troubled = sources.find(({ problem }) => problem);
  return {
    name,
    ageSeconds: secondsOf(ageOf(health.asOf)),
    onSale: why === undefined,
    problem: why ?? (troubled ? `${troubled.source}: ${troubled.problem}` : whyTooOld(health)),
    upstream: namesOf(server.upstreams.of(name)) || undefined,
    sources,
  };
}
