import { mkdir, readFile } from 'node:fs/promises';
import { join } from 'node:path';
import * as z from 'zod';
import { monotonicNow } from '../core/clock.js';
import { codeOf, DataError, messageOf } from '../core/errors.js';
import { backOffMs, Job } from '../core/job.js';
import type { Log } from '../core/log.js';
import { PERIODS, type Quotas } from '../upstream/quota.js';
import { replaceFile, syncFolder } from '../zones/state/file.js';

const amount = z.number().nonnegative();
const savedPeriod = z.object({
  period: z.enum(PERIODS),
  slots: z.array(z.object({ ageMs: amount, checks: amount })),
  advance: amount,
});
/** Its keys belong to the format. */
const savedQuotas = z.object({
  savedAt: z.number(),
  uptimeMs: z.number(),
  quotas: z.array(z.object({ key: z.string(), periods: z.array(savedPeriod) })),
});
type SavedQuotas = z.output<typeof savedQuotas>;

/**
 * The time that has surely passed. The wall clock may have stepped, and the monotonic one begins again with the machine,
 * or is that of another. So the slower of the two counts.
 */
function msSince({ savedAt, uptimeMs }: SavedQuotas): number {
  const now = monotonicNow();
  const running = now >= uptimeMs ? now - uptimeMs : now;
  return Math.max(0, Math.min(running, Date.now() - savedAt));
}

/** What the upstreams' quotas have spent, in the state folder. A save of it never waits for that of a large zone. */
export class QuotaFile {
  readonly saving: Job;
  private readonly path: string;
  private hasSpent = false;

  constructor(
    private readonly folder: string,
    private readonly quotas: Quotas,
    private readonly log: Log,
    stopping: AbortSignal,
  ) {
    this.path = join(folder, 'quotas.json');
    this.saving = new Job({
      work: () => this.save(false),
      restMs: (failures) => (failures > 0 ? backOffMs(failures) : Infinity),
      onProblem: (error) => (error ? log.error(messageOf(error)) : log.info('the quotas are written again')),
      stopping,
    });
    quotas.onUnsaved = () => {
      this.hasSpent = true;
      if (this.saving.problem === undefined) this.saving.wake();
    };
  }

  /** Call it before any upstream is asked. */
  async restore(): Promise<void> {
    try {
      const saved = savedQuotas.parse(JSON.parse(await readFile(this.path, 'utf8')));
      for (const { key, periods } of saved.quotas) this.quotas.of(key).restore(periods, msSince(saved));
    } catch (error) {
      if (['ENOENT', 'ENOTDIR'].includes(codeOf(error))) return;
      const reason = codeOf(error) === '' ? 'it is damaged' : messageOf(error);
      this.log.warn(`${this.path}: ${reason}, so the quotas start afresh`);
    }
  }

  /** Call it once `stopping` has fired, and the upstreams are closed. */
  async close(): Promise<void> {
    await this.saving.ended();
    if (this.hasSpent) await this.save(true).catch((error) => this.log.error(messageOf(error)));
  }

  private async save(isLast: boolean): Promise<void> {
    const quotas = [...this.quotas.byKey]
      .map(([key, quota]) => ({ key, periods: quota.save(isLast) }))
      .filter(({ periods }) => periods.length > 0);
    const saved: SavedQuotas = { savedAt: Date.now(), uptimeMs: monotonicNow(), quotas };
    try {
      await mkdir(this.folder, { recursive: true, mode: 0o700 });
      await replaceFile(this.path, (file) => file.writeFile(JSON.stringify(saved)));
      await syncFolder(this.folder);
    } catch (error) {
      throw new DataError(
        `${this.folder}: the quotas cannot be written, so a restart will give back what they have spent: ${messageOf(error)}`,
      );
    }
  }
}
