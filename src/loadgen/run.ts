import { createHistogram, type Histogram } from 'node:perf_hooks';
import { setImmediate } from 'node:timers/promises';
import { LOST_AFTER_MS } from '../core/limits.js';
import { BATCH, GAP, REPLIES } from '../protocol/lwz/memory.js';
import { Slot } from '../listeners/udp/addon.js';
import { InFlight } from './in-flight.js';
import type { Wire } from './port.js';
import { IDS, NO_ID, Results, type Workload } from './workload.js';

interface Limits {
  durationMs: number;
  /** A request with no reply by then is lost. */
  timeoutMs?: number;
  /** Ends the sending early. */
  signal?: AbortSignal;
}

/** A closed loop keeps `outstanding` requests in flight. With `rate`, they go on schedule whatever comes back. */
export type Pace = Limits & ({ outstanding: number; rate?: undefined } | { rate: number });

type Percentiles = Record<'p50' | 'p99' | 'p999' | 'max', number>;

/** A request counts as lost in the second in which it timed out. Latencies are in microseconds. */
export interface Second {
  second: number;
  packetsPerSecond: number;
  lost: number;
  p50: number;
  p99: number;
}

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
  /** Of the answered requests, from their sending, less the time for which this program was held up. */
  latencyMicros: Percentiles;
  /** The same from the time at which each was due, with this program's own delays. Only for a fixed rate. */
  sinceDueMicros: Percentiles | undefined;
  /** With the lost requests as the slowest. Null if they are more than 1%. */
  p99WithLostMicros: number | null;
  stalledMs: number;
  interrupted: boolean;
  /** Whether this program, and not the server, held the rate down. */
  generatorLimited: boolean;
}

const TICK_MS = 100;
/** A turn of the loop takes microseconds. After one of this length, replies have been waiting for us. */
const STALL_MS = 3;
const MAX_MICROS = 60e6;
const MICROS = { highest: MAX_MICROS, figures: 3 };
const microsOf = (ms: number): number => Math.min(MAX_MICROS, Math.max(1, Math.ceil(ms * 1000)));

function percentilesOf(histogram: Histogram): Percentiles {
  const [p50, p99, p999, max] = [50, 99, 99.9, 100].map((share) => histogram.percentile(share));
  return { p50, p99, p999, max };
}

class Run {
  private readonly flight = new InFlight();
  private readonly results = new Results();
  private readonly latency = createHistogram(MICROS);
  /** That of the second under way. */
  private readonly recent = createHistogram(MICROS);
  private readonly sinceDue = createHistogram(MICROS);
  private readonly began = performance.now();
  private sent = 0;
  private received = 0;
  private lost = 0;
  /** Time in which there was nothing to send or to receive. */
  private idleMs = 0;
  /** Time in the turns of the event loop that had something to send or to receive. */
  private workMs = 0;
  private stalledMs = 0;
  /** When the clock was last read. */
  private seenAt = this.began;
  private closed = { second: 0, at: this.began, received: 0, lost: 0 };

  constructor(
    private readonly port: Wire,
    private readonly workload: Workload,
    private readonly pace: Pace,
    private readonly onSecond?: (second: Second) => void,
  ) {}

  async complete(): Promise<Report> {
    const end = this.began + this.pace.durationMs;
    for (let now = this.began; now < end && !this.pace.signal?.aborted; now = performance.now()) {
      await this.spin(Math.min(end, now + TICK_MS), true);
      if (this.seenAt - this.began >= 1000 * (this.closed.second + 1) && this.seenAt < end)
        this.closeSecond(this.seenAt);
    }
    const { idleMs } = this;
    const sendingMs = performance.now() - this.began;
    let elapsed = sendingMs;
    for (let before = this.received; this.flight.count > 0; before = this.received) {
      await this.spin(performance.now() + 1, false);
      // Replies that were still under way count, and so does the time that they took.
      if (this.received > before) elapsed = performance.now() - this.began;
    }
    this.closeSecond(this.began + elapsed);
    return this.report(elapsed, sendingMs, idleMs);
  }

  private closeSecond(at: number): void {
    const { closed, recent, received, lost } = this;
    const { p50, p99 } = percentilesOf(recent);
    const packetsPerSecond = (1000 * (received - closed.received)) / (at - closed.at);
    this.closed = { second: closed.second + 1, at, received, lost };
    this.latency.add(recent);
    recent.reset();
    this.onSecond?.({ second: closed.second + 1, packetsPerSecond, lost: lost - closed.lost, p50, p99 });
  }

  /** The time, having noted whether this program was held up since the last look. */
  private now(): number {
    const now = performance.now();
    if (now - this.seenAt > STALL_MS) this.stalledMs += now - this.seenAt;
    this.seenAt = now;
    return this.seenAt;
  }

  private async spin(until: number, sending: boolean): Promise<void> {
    do {
      const before = this.seenAt;
      const moved = this.sent + this.received;
      await setImmediate();
      this.work(this.port.needsLoop ? 0 : until, sending);
      if (sending && this.sent + this.received > moved) this.workMs += this.seenAt - before;
    } while (performance.now() < until);
    // Not from now: if this process was held up, replies may be waiting unread.
    this.lost += this.flight.expire(until - (this.pace.timeoutMs ?? LOST_AFTER_MS));
  }

  private work(until: number, sending: boolean): void {
    let now = this.now();
    do {
      const moved = this.receive() + (sending ? this.send() : 0);
      const later = this.now();
      if (moved === 0) this.idleMs += later - now;
      now = later;
    } while (now < until);
  }

  private receive(): number {
    const { port, workload, flight } = this;
    const count = port.receive();
    const now = count > 0 ? this.now() : 0;
    for (let index = 0; index < count; index++) {
      const start = port.slots[index * Slot.Size + Slot.Start];
      let id = workload.open(start, start + port.slots[index * Slot.Size + Slot.Received]);
      if (id === NO_ID) id = flight.match((candidate) => workload.fits?.(candidate) ?? true);
      if (id < 0 || !flight.has(id)) continue;
      this.recent.record(microsOf(now - this.stalledMs - flight.ownAt[id]));
      if (this.pace.rate !== undefined) this.sinceDue.record(microsOf(now - flight.intendedAt[id]));
      workload.judge(id, this.results);
      flight.release(id);
      this.received++;
    }
    return count;
  }

  private send(): number {
    const { port, pace, flight } = this;
    const now = this.now();
    const due =
      pace.rate === undefined
        ? pace.outstanding - flight.count
        : this.scheduled(now - this.began, pace.rate) - this.sent;
    const count = Math.min(BATCH, due, IDS - flight.count, port.room ?? BATCH);
    let at = REPLIES;
    for (let index = 0; index < count; index++) {
      const intendedAt = pace.rate === undefined ? now : this.began + (1000 * this.sent) / pace.rate;
      const end = this.workload.write(flight.take(intendedAt, now, this.stalledMs), at);
      port.queue?.(at, end - at, this.workload.roomFor?.(end - at) ?? end - at);
      at = end + GAP;
      this.sent++;
    }
    if (count > 0) port.flush?.();
    return count;
  }

  private scheduled(elapsedMs: number, rate: number): number {
    return Math.ceil((Math.min(elapsedMs, this.pace.durationMs) * rate) / 1000);
  }

  private report(elapsedMs: number, sendingMs: number, idleMs: number): Report {
    const { sent, received, lost, results, latency, pace } = this;
    const seconds = elapsedMs / 1000;
    const share = (99 * sent) / received;
    // In a closed loop, a server that is the limit leaves us waiting.
    const starved = pace.rate === undefined && idleMs < 0.05 * sendingMs && !this.port.needsLoop;
    const busy = this.port.needsLoop && this.workMs > 0.9 * sendingMs;
    const behind =
      pace.rate !== undefined && sent < 0.99 * this.scheduled(sendingMs, pace.rate) && lost < IDS / 2;
    return {
      seconds,
      sent,
      received,
      lost,
      loss: sent > 0 ? lost / sent : 0,
      packetsPerSecond: received / seconds,
      namesPerSecond: (results.registered + results.available) / seconds,
      results,
      latencyMicros: percentilesOf(latency),
      sinceDueMicros: pace.rate === undefined ? undefined : percentilesOf(this.sinceDue),
      p99WithLostMicros: share <= 100 ? latency.percentile(share) : null,
      stalledMs: Math.round(this.stalledMs),
      interrupted: pace.signal?.aborted ?? false,
      generatorLimited: starved || busy || behind || this.stalledMs > 0.2 * elapsedMs,
    };
  }
}

/** One bounded run. It polls without sleeping, so it takes a whole core. */
export function runLoad(
  port: Wire,
  workload: Workload,
  pace: Pace,
  onSecond?: (second: Second) => void,
): Promise<Report> {
  return new Run(port, workload, pace, onSecond).complete();
}
