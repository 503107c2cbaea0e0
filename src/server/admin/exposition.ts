import { Counter, Gauge, Histogram, Registry } from 'prom-client';
import {
  COUNTER,
  DENIED,
  FAMILIES,
  HANDLING_BOUNDS,
  HANDLING_BUCKETS,
  HANDLING_SUM,
  RATE_LIMITED,
  type Counters,
} from '../../core/counters.js';
import { LATENCY_BOUNDS } from '../../upstream/stats.js';
import { GAUGES } from './gauges.js';
import { kernelDrops } from './kernel-drops.js';
import type { Metric, Sample, ServerState } from './state.js';
import { UPSTREAM_METRICS } from './upstream-metrics.js';

export interface Exposition {
  contentType: string;
  render(): Promise<string>;
}

const PREFIX = 'dchkd_';

function sum(blocks: Counters[], position: number): number {
  return blocks.reduce((all, block) => all + block[position], 0);
}

/** Over all threads. */
function total({ counters, ports }: ServerState, position: number): number {
  return sum([counters, ...[...ports.counters.values()].flat()], position);
}

function ofFamily(name: keyof typeof FAMILIES): Metric {
  const { help, label } = FAMILIES[name];
  const read = (server: ServerState): Sample[] =>
    Object.entries(COUNTER[name]).map(([value, position]) => [{ [label]: value }, total(server, position)]);
  return { help, labels: [label], read };
}

function ofTransports(help: string, position: number): Metric {
  const read = ({ ports }: ServerState): Sample[] =>
    [...ports.counters].map(([transport, blocks]) => [{ transport }, sum(blocks, position)]);
  return { help, labels: ['transport'], read };
}

const METRICS: Record<string, Metric> = {
  ...Object.fromEntries(
    Object.keys(FAMILIES).map((name) => [`${name}_total`, ofFamily(name as keyof typeof FAMILIES)]),
  ),
  rate_limited_total: ofTransports('Requests over the rate limit.', RATE_LIMITED),
  denied_total: ofTransports('Requests and connections from addresses that may not ask.', DENIED),
  kernel_receive_drops_total: {
    help: 'Packets that the kernel dropped at a full UDP socket.',
    read: ({ ports }) => kernelDrops(ports.addresses.lwz),
  },
  cpu_seconds_total: {
    help: 'Processor time of the whole process.',
    read() {
      const { user, system } = process.cpuUsage();
      return (user + system) / 1e6;
    },
  },
  ...GAUGES,
  ...UPSTREAM_METRICS,
};

export function createExposition(server: ServerState): Exposition {
  const registry = new Registry();
  for (const [name, definition] of Object.entries(METRICS)) {
    const metric: Counter | Gauge = new (name.endsWith('_total') ? Counter : Gauge)({
      name: PREFIX + name,
      help: definition.help,
      labelNames: definition.labels ?? [],
      registers: [registry],
      async collect() {
        const value = await definition.read(server);
        const samples: Sample[] = typeof value === 'number' ? [[{}, value]] : value;
        metric.reset();
        // A reset leaves a zero in a metric that has no labels.
        if (!definition.labels) metric.remove();
        for (const [labels, sample] of samples) if (Number.isFinite(sample)) metric.inc(labels, sample);
      },
    });
  }
  addHistogram(
    registry,
    'handling_seconds',
    'Time in the packet loop for each packet, as the mean of its batch.',
    HANDLING_BOUNDS,
    () => [
      {
        labels: {},
        sum: total(server, HANDLING_SUM),
        buckets: [...HANDLING_BOUNDS, Infinity].map((_, at) => total(server, HANDLING_BUCKETS + at)),
      },
    ],
  );
  addHistogram(
    registry,
    'upstream_check_seconds',
    'Time of each check at the upstream.',
    LATENCY_BOUNDS,
    () =>
      server.upstreams.entries.map(({ config, stats }) => ({
        labels: { upstream: config.name },
        ...stats.latency,
      })),
  );
  return { contentType: registry.contentType, render: () => registry.metrics() };
}

/** prom-client can only observe one value at a time, so our own buckets are put in where it would read its own. */
function addHistogram(
  registry: Registry,
  suffix: string,
  help: string,
  bounds: readonly number[],
  series: () => { labels: object; buckets: number[]; sum: number }[],
): void {
  const name = PREFIX + suffix;
  const read = (): object => {
    const values = series().flatMap(({ labels, buckets, sum }) => {
      let count = 0;
      const cumulative = [...bounds, '+Inf'].map((le, at) => {
        count += buckets[at];
        return { metricName: `${name}_bucket`, labels: { ...labels, le }, value: count };
      });
      return [
        ...cumulative,
        { metricName: `${name}_sum`, labels, value: sum },
        { metricName: `${name}_count`, labels, value: count },
      ];
    });
    return { name, help, type: 'histogram', aggregator: 'sum', values };
  };
  Object.assign(new Histogram({ name, help, registers: [registry] }), { get: read, getForPromString: read });
}
