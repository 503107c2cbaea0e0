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
import type { ServerState } from './state.js';
import { samplesOf, UPSTREAM_METRICS } from './upstream-metrics.js';

export interface Exposition {
  contentType: string;
  render(): Promise<string>;
}

const PREFIX = 'dchkd_';

export function createExposition(state: () => ServerState): Exposition {
  const registry = new Registry();
  const registers = [registry];
  const sum = (blocks: Counters[], position: number): number =>
    blocks.reduce((all, block) => all + block[position], 0);
  const total = (position: number): number => {
    const { counters, listenerCounters } = state();
    return sum([counters, ...[...listenerCounters.values()].flat()], position);
  };
  const counter = (
    name: string,
    help: string,
    labelNames: string[],
    fill: (metric: Counter) => unknown,
  ): Counter =>
    new Counter({
      name: `${PREFIX}${name}_total`,
      help,
      labelNames,
      registers,
      async collect() {
        await fill(this);
      },
    });

  for (const [name, { help, label }] of Object.entries(FAMILIES)) {
    counter(name, help, [label], (metric) => {
      metric.reset();
      for (const [value, position] of Object.entries(COUNTER[name as keyof typeof FAMILIES]))
        metric.inc({ [label]: value }, total(position));
    });
  }
  for (const [name, help, position] of [
    ['rate_limited', 'Requests over the rate limit.', RATE_LIMITED],
    ['denied', 'Requests and connections from addresses that may not ask.', DENIED],
  ] as const) {
    counter(name, help, ['transport'], (metric) => {
      metric.reset();
      for (const [transport, blocks] of state().listenerCounters)
        metric.inc({ transport }, sum(blocks, position));
    });
  }
  const restate = (metric: Counter, value: number): void => {
    metric.reset();
    metric.inc(value);
  };
  counter(
    'kernel_receive_drops',
    'Packets that the kernel dropped at a full UDP socket.',
    [],
    async (metric) => restate(metric, await kernelDrops(state().udpAddress)),
  );
  counter('cpu_seconds', 'Processor time of the whole process.', [], (metric) => {
    const { user, system } = process.cpuUsage();
    restate(metric, (user + system) / 1e6);
  });

  for (const [name, gauge] of Object.entries(GAUGES)) {
    new Gauge({
      name: PREFIX + name,
      help: gauge.help,
      labelNames: gauge.label ? [gauge.label] : [],
      registers,
      collect() {
        const value = gauge.read(state());
        this.reset();
        if (value === undefined) this.remove();
        else if (typeof value === 'number') this.set(value);
        else for (const [labels, sample] of value) this.set(labels, sample);
      },
    });
  }
  for (const [name, { help, type, label }] of Object.entries(UPSTREAM_METRICS)) {
    const fill = (metric: Counter | Gauge): void => {
      metric.reset();
      for (const [labels, sample] of samplesOf(name, state().upstreams)) metric.inc(labels, sample);
    };
    const settings = {
      name: PREFIX + name,
      help,
      labelNames: ['upstream', ...(label ? [label] : [])],
      registers,
    };
    const metric: Counter | Gauge = new (type === 'counter' ? Counter : Gauge)({
      ...settings,
      collect: () => fill(metric),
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
        sum: total(HANDLING_SUM),
        buckets: [...HANDLING_BOUNDS, Infinity].map((_, at) => total(HANDLING_BUCKETS + at)),
      },
    ],
  );
  addHistogram(
    registry,
    'upstream_check_seconds',
    'Time of each check at the upstream.',
    LATENCY_BOUNDS,
    () =>
      state().upstreams.map(({ config, stats }) => ({ labels: { upstream: config.name }, ...stats.latency })),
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
