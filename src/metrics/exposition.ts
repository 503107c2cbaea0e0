import { Counter, Gauge, Histogram, Registry } from 'prom-client';
import {
  FAMILIES,
  COUNTER,
  HANDLING_BOUNDS,
  HANDLING_BUCKETS,
  HANDLING_SUM,
  type Counters,
} from './counters.js';

export const GAUGES = {
  ready: '1 while answers can be trusted.',
  index_names: 'Registered and reserved names in the index.',
  index_bytes: 'Memory that the index holds.',
  zones: 'Served zones.',
  data_age_seconds: 'Time since the data was last known to be current.',
  skipped_lines: 'Invalid lines that the last load left out.',
  beep_connections: 'Open BEEP connections.',
  upstream_up: '1 while the sibling is connected. Absent without one.',
  resident_memory_bytes: 'Memory of the whole process.',
} as const;

/** What the metrics are read from, at scrape time. */
export interface Readings {
  /** One block for each thread. */
  counters(): Counters[];
  /** Undefined leaves the gauge out. */
  gauges(): Record<keyof typeof GAUGES, number | undefined>;
  engine(): string | undefined;
  kernelDrops(): Promise<number>;
}

export interface Exposition {
  contentType: string;
  render(): Promise<string>;
}

const PREFIX = 'dchkd_';

export function createExposition(readings: Readings): Exposition {
  const registry = new Registry();
  const registers = [registry];
  const total = (position: number): number =>
    readings.counters().reduce((sum, block) => sum + block[position], 0);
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
  const restate = (metric: Counter, value: number): void => {
    metric.reset();
    metric.inc(value);
  };
  counter(
    'kernel_receive_drops',
    'Packets that the kernel dropped at a full UDP socket.',
    [],
    async (metric) => restate(metric, await readings.kernelDrops()),
  );
  counter('cpu_seconds', 'Processor time of the whole process.', [], (metric) => {
    const { user, system } = process.cpuUsage();
    restate(metric, (user + system) / 1e6);
  });

  for (const [name, help] of Object.entries(GAUGES)) {
    new Gauge({
      name: PREFIX + name,
      help,
      registers,
      collect() {
        const value = readings.gauges()[name as keyof typeof GAUGES];
        if (value === undefined) this.remove();
        else this.set(value);
      },
    });
  }
  new Gauge({
    name: `${PREFIX}engine_info`,
    help: 'The UDP engine in use.',
    labelNames: ['engine'],
    registers,
    collect() {
      const engine = readings.engine();
      if (engine) this.set({ engine }, 1);
    },
  });
  addHandlingTime(registry, total);
  return { contentType: registry.contentType, render: () => registry.metrics() };
}

/** prom-client can only observe one value at a time, so the threads' buckets are put in where it would read its own. */
function addHandlingTime(registry: Registry, total: (position: number) => number): void {
  const name = `${PREFIX}handling_seconds`;
  const help = 'Time in the packet loop for each packet, as the mean of its batch.';
  const read = (): object => {
    let count = 0;
    const buckets = [...HANDLING_BOUNDS, '+Inf'].map((le, bucket) => ({
      metricName: `${name}_bucket`,
      labels: { le },
      value: (count += total(HANDLING_BUCKETS + bucket)),
    }));
    const sums = [
      { metricName: `${name}_sum`, labels: {}, value: total(HANDLING_SUM) },
      { metricName: `${name}_count`, labels: {}, value: count },
    ];
    return { name, help, type: 'histogram', aggregator: 'sum', values: [...buckets, ...sums] };
  };
  Object.assign(new Histogram({ name, help, registers: [registry] }), { get: read, getForPromString: read });
}
