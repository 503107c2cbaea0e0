import type { ChildProcess } from 'node:child_process';
import { openPort } from '#dchkd/loadgen/open-port.js';
import type { Clients, Port } from '#dchkd/loadgen/port.js';
import { runLoad, type Pace, type Report } from '#dchkd/loadgen/run.js';
import type { Workload } from '#dchkd/loadgen/workload.js';
import { cpuSeconds, LOOPBACK, note } from './lab.js';
import { median, pairedRatio } from './statistics.js';
import type { MakeWorkload } from './workloads.js';

export interface Target {
  child: ChildProcess;
  port: number;
}

/** Many short runs, so that a subject and its peer run under the same load on the machine. */
export const ROUNDS = Number(process.env.BENCH_ROUNDS ?? 31);
export const RUN_MS = 1000 * Number(process.env.BENCH_SECONDS ?? 0.5);
export const OUTSTANDING = 256;

/** One server under one workload, with what each run measured. */
export class Subject {
  readonly rates: number[] = [];
  /** The share of its core that the server used. */
  readonly busy: number[] = [];

  private constructor(
    readonly label: string,
    private readonly target: Target,
    private readonly port: Port,
    private readonly workload: Workload,
    private readonly outstanding: number,
  ) {}

  static async open(
    label: string,
    target: Target,
    make: MakeWorkload,
    { outstanding = OUTSTANDING, clients = 'one' }: { outstanding?: number; clients?: Clients } = {},
  ): Promise<Subject> {
    const port = await openPort(LOOPBACK, target.port, undefined, clients);
    return new Subject(label, target, port, make(port), outstanding);
  }

  /** Names a second. */
  get rate(): number {
    return median(this.rates);
  }

  /** A run with a wrong answer, or with none, measures nothing. */
  async run(pace: Pace = { durationMs: RUN_MS, outstanding: this.outstanding }): Promise<Report> {
    const report = await runLoad(this.port, this.workload, pace);
    const { wrong, error } = report.results;
    if (wrong + error > 0 || report.received === 0)
      throw new Error(`${this.label}: ${JSON.stringify(report)}`);
    return report;
  }

  async measure(): Promise<void> {
    const before = cpuSeconds(this.target.child.pid);
    const { namesPerSecond, seconds } = await this.run();
    this.rates.push(namesPerSecond);
    this.busy.push((cpuSeconds(this.target.child.pid) - before) / seconds);
  }

  ratioTo(peer: Subject): number {
    return pairedRatio(this.rates, peer.rates);
  }
}

/** Anything else that has a rate. */
export class Timed {
  readonly rates: number[] = [];

  constructor(readonly run: () => Promise<number>) {}

  /** Keeps `width` calls of `work` going for a run. Each returns how much it did. */
  static parallel(width: number, work: () => Promise<number>): Timed {
    return new Timed(async () => {
      const began = performance.now();
      let done = 0;
      const loop = async (): Promise<void> => {
        while (performance.now() - began < RUN_MS) {
          const count = await work();
          done += count;
        }
      };
      await Promise.all(Array.from({ length: width }, loop));
      return (1000 * done) / (performance.now() - began);
    });
  }

  async measure(): Promise<void> {
    this.rates.push(await this.run());
  }
}

/** Warms each subject up, then measures all in turn, round after round, in alternating order. */
export async function interleave(
  subjects: { run(): Promise<unknown>; measure(): Promise<void> }[],
  rounds = ROUNDS,
): Promise<void> {
  for (let warming = 0; warming < 4; warming++) for (const subject of subjects) await subject.run();
  for (let round = 1; round <= rounds; round++) {
    if (round % 5 === 1) note(`round ${round} of ${rounds}`);
    for (const subject of round % 2 ? subjects : subjects.toReversed()) await subject.measure();
  }
}
