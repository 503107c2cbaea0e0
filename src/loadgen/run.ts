import { setImmediate } from 'node:timers/promises';
import { build, type Histogram } from 'hdr-histogram-js';
import { LOST_AFTER_MS } from '../core/limits.js';
import { BATCH, GAP, REPLIES } from '../protocol/lwz/memory.js';
import { Slot } from '../fronts/udp/addon.js';
import { InFlight } from './in-flight.js';
import type { Port } from './port.js';
import { IDS, NO_ID, Results, type Workload } from './workload.js';

interface Limits {
  durationMs: number;
  /** A request with no reply by then is lost. */
  timeoutMs?: number;
}

/** A closed loop keeps `outstanding` requests in flight. With `rate`, they go on schedule whatever comes back. */
export type Pace = Limits & ({ outstanding: number; rate?: undefined } | { rate: number });

export interface Report {
  seconds: number;
  sent: number;
  received: number;
  lost: number;
  /** As a share of what was sent. */
  loss: number;
  packetsPerSecond: number;
  namesPerSecond: number;
  results: Results;
  /** Counted from the time at which a request was meant to be sent. */
  latencyMicros: { p50: number; p99: number; p999: number; max: number };
  /** Whether this program, and not the server, held the rate down. */
  generatorLimited: boolean;
}

const TICK_MS = 100;

class Run {
  private readonly flight = new InFlight();
  private readonly results = new Results();
  private readonly latency: Histogram = build({
    highestTrackableValue: 60e6,
    numberOfSignificantValueDigits: 3,
  });
  private readonly began = performance.now();
  private sent = 0;
  private received = 0;
  private lost = 0;
  /** Time in which there was nothing to send or to receive. */
  private idleMs = 0;

  constructor(
    private readonly port: Port,
    private readonly workload: Workload,
    private readonly pace: Pace,
  ) {}

  async complete(onTick?: (report: Report) => void): Promise<Report> {
    const end = this.began + this.pace.durationMs;
    for (let now = this.began; now < end; now = performance.now()) {
      await this.spin(Math.min(end, now + TICK_MS), true);
      onTick?.(this.report(performance.now() - this.began, this.idleMs));
    }
    const { idleMs } = this;
    let elapsed = performance.now() - this.began;
    for (let before = this.received; this.flight.count > 0; before = this.received) {
      await this.spin(performance.now() + 1, false);
      // Replies that were still under way count, and so does the time that they took.
      if (this.received > before) elapsed = performance.now() - this.began;
    }
    return this.report(elapsed, idleMs);
  }

  private async spin(until: number, sending: boolean): Promise<void> {
    do {
      this.work(this.port.needsLoop ? 0 : until, sending);
      await setImmediate();
    } while (performance.now() < until);
    // Not from now: if this process was held up, replies may be waiting unread.
    this.lost += this.flight.expire(until - (this.pace.timeoutMs ?? LOST_AFTER_MS));
  }

  private work(until: number, sending: boolean): void {
    let now = performance.now();
    do {
      const moved = this.receive() + (sending ? this.send() : 0);
      const later = performance.now();
      if (moved === 0) this.idleMs += later - now;
      now = later;
    } while (now < until);
  }

  private receive(): number {
    const { port, workload, flight } = this;
    const count = port.receive();
    const now = count > 0 ? performance.now() : 0;
    for (let index = 0; index < count; index++) {
      const start = port.slots[index * Slot.Size + Slot.Start];
      let id = workload.open(start, start + port.slots[index * Slot.Size + Slot.Received]);
      if (id === NO_ID) id = flight.match((candidate) => workload.fits?.(candidate) ?? true);
      if (id < 0 || !flight.has(id)) continue;
      this.latency.recordValue(Math.min(60e6, Math.ceil((now - flight.intendedAt[id]) * 1000)));
      workload.judge(id, this.results);
      flight.release(id);
      this.received++;
    }
    return count;
  }

  private send(): number {
    const { port, pace, flight } = this;
    const now = performance.now();
    const due =
      pace.rate === undefined
        ? pace.outstanding - flight.count
        : this.scheduled(now - this.began, pace.rate) - this.sent;
    const count = Math.min(BATCH, due, IDS - flight.count);
    let at = REPLIES;
    for (let index = 0; index < count; index++) {
      const intendedAt = pace.rate === undefined ? now : this.began + (1000 * this.sent) / pace.rate;
      const end = this.workload.write(flight.take(intendedAt, now), at);
      port.queue(at, end - at, this.workload.roomFor?.(end - at) ?? end - at);
      at = end + GAP;
      this.sent++;
    }
    if (count > 0) port.flush();
    return count;
  }

  private scheduled(elapsedMs: number, rate: number): number {
    return Math.ceil((Math.min(elapsedMs, this.pace.durationMs) * rate) / 1000);
  }

  private report(elapsedMs: number, idleMs: number): Report {
    const { sent, received, lost, results, latency, pace } = this;
    const seconds = elapsedMs / 1000;
    const at = (percentile: number): number => latency.getValueAtPercentile(percentile);
    // In a closed loop, a server that is the limit leaves us waiting.
    const starved = pace.rate === undefined && idleMs < 0.05 * elapsedMs;
    const behind =
      pace.rate !== undefined && sent < 0.99 * this.scheduled(elapsedMs, pace.rate) && lost < IDS / 2;
    return {
      seconds,
      sent,
      received,
      lost,
      loss: sent > 0 ? lost / sent : 0,
      packetsPerSecond: received / seconds,
      namesPerSecond: (results.registered + results.available) / seconds,
      results,
      latencyMicros: { p50: at(50), p99: at(99), p999: at(99.9), max: at(100) },
      generatorLimited: starved || behind,
    };
  }
}

/** One bounded run. It polls without sleeping, so it takes a whole core. */
export function runLoad(
  port: Port,
  workload: Workload,
  pace: Pace,
  onTick?: (report: Report) => void,
): Promise<Report> {
  return new Run(port, workload, pace).complete(onTick);
}

const MAX_LOSS = 0.001;
const RAMP_STEPS = 6;

/**
 * Bisects for the highest fixed rate that loses under 0.1% and is kept up, starting from what a closed loop
 * reached. Undefined if none was.
 */
export async function findTopRate(
  closedLoop: number,
  run: (rate: number) => Promise<Report>,
): Promise<(Report & { rate: number }) | undefined> {
  let best: (Report & { rate: number }) | undefined;
  let limited = false;
  let [low, high] = [0, 1.5 * closedLoop];
  for (let step = 0; step < RAMP_STEPS; step++) {
    const rate = Math.max(1, Math.round((low + high) / 2));
    const report = await run(rate);
    // A queue can hide overload for the length of a step, but not from the rate of replies.
    if (report.loss < MAX_LOSS && report.packetsPerSecond >= 0.99 * rate)
      [low, best] = [rate, { ...report, rate }];
    else [high, limited] = [rate, report.generatorLimited];
  }
  return best && { ...best, generatorLimited: limited };
}
