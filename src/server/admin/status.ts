// GET /v1/status: what is wrong, and then each upstream and each zone, those in trouble first.

import { ROOT } from '../../core/snapshots/snapshot.js';
import { mapInSteps } from '../../core/steps.js';
import { VERSION } from '../../core/version.js';
import { Digest, digestZones } from '../../zones/digest.js';
import type { Loading } from '../progress.js';
import { listProblems, troublesOf } from './problems.js';
import { whyNotLoaded, type ServerState } from './state.js';
import { describeZone, type ZoneHealth } from './zone-status.js';

export interface ZoneStatus extends ZoneHealth {
  /** Registered and reserved. */
  names: number;
  digest: string;
}

export interface UpstreamStatus {
  name: string;
  zones: number;
  up: boolean;
  /** Why it is down. */
  problem?: string;
  /** With its quota or its prices. */
  troubles: string[];
  sessions: number;
  quotaLeft?: number;
}

export interface Status {
  version: string;
  /** `serving`, or why the probes fail. */
  state: string;
  /** A line for each cause. */
  problems: string[];
  loading: Loading[];
  upstreams: UpstreamStatus[];
  zones: ZoneStatus[];
  /** The labels that are reserved in every zone. */
  labels: { names: number; digest: string };
}

/** It reads no names, so it is quick on any server. */
export async function readProblems(server: ServerState): Promise<Pick<Status, 'problems'>> {
  const zones = await mapInSteps(server.manager.served, (name) => describeZone(server, name));
  return { problems: listProblems(server, zones) };
}

export async function readStatus(server: ServerState): Promise<Status> {
  const { manager, upstreams } = server;
  const digests = await digestZones(manager);
  const countOf = (zone: string): Status['labels'] => {
    const digest = digests.get(zone) ?? new Digest();
    return { names: digest.names, digest: digest.toString() };
  };
  const zones = await mapInSteps(manager.served, (name) => ({
    ...describeZone(server, name),
    ...countOf(name),
  }));
  const chains = manager.served.map((zone) => upstreams.of(zone));
  const entries = upstreams.entries.map((entry) => ({
    name: entry.config.name,
    zones: chains.filter((chain) => chain.includes(entry)).length,
    up: entry.problem === undefined,
    problem: entry.problem,
    troubles: troublesOf(entry),
    sessions: entry.sessions,
    quotaLeft: entry.quotaLeft,
  }));
  const rank = ({ onSale, problem }: ZoneStatus): number => (onSale ? (problem ? 1 : 2) : 0);
  return {
    version: VERSION,
    state: whyNotLoaded(server) ?? 'serving',
    problems: listProblems(server, zones),
    loading: server.progress.loading,
    upstreams: entries.sort((a, b) => Number(a.up) - Number(b.up) || b.troubles.length - a.troubles.length),
    zones: zones.sort((a, b) => rank(a) - rank(b)),
    labels: countOf(ROOT),
  };
}
