import { abortable } from '../../client/waiting.js';
import { monotonicNow } from '../../core/clock.js';
import { TimeoutError } from '../../core/errors.js';
import type { Name } from '../../core/names/name.js';
import type { Verdict } from '../../core/verdict.js';
import type { Kind } from '../kind.js';
import { UpstreamError, type Upstream } from '../upstream.js';
import type { ModuleChecker } from './contract.js';
import { readResults } from './results.js';

interface Settings {
  namesPerCheck: number;
  sessions: number;
  timeout: number;
}

/** A user's code. It may ignore the signal, and what it throws may hold a cost or a secret. */
class ModuleUpstream implements Upstream {
  readonly namesPerCheck: number;
  readonly width: number;
  readonly sessions = 0;
  private readonly timeoutMs: number;

  constructor(
    private readonly checker: ModuleChecker,
    { namesPerCheck, sessions, timeout }: Settings,
  ) {
    this.namesPerCheck = namesPerCheck;
    this.width = sessions;
    this.timeoutMs = timeout;
  }

  async check(names: readonly Name[], signal: AbortSignal): Promise<Verdict[]> {
    const began = monotonicNow();
    const asked = names.map(({ ascii }) => ascii);
    let verdicts: Verdict[];
    try {
      const checking = Promise.resolve().then(() => this.checker.check(asked, { signal }));
      verdicts = readResults(await abortable(checking, signal), names);
    } catch (error) {
      if (error instanceof UpstreamError) throw error;
      throw new UpstreamError('its check threw an error', { kind: 'command' });
    }
    // No timer fires while a module holds the thread.
    if (monotonicNow() - began > this.timeoutMs) throw new TimeoutError('it did not answer in time');
    return verdicts;
  }

  /** A module that fails to close holds up neither a reload nor a stop. */
  async close(): Promise<void> {
    const closing = Promise.resolve().then(() => this.checker.close?.());
    const deadline = new AbortController();
    const timer = setTimeout(() => deadline.abort(), this.timeoutMs);
    await abortable(closing, deadline.signal).catch(() => undefined);
    clearTimeout(timer);
  }
}

export function make(settings: Settings, checker: ModuleChecker): Kind {
  return { create: () => new ModuleUpstream(checker, settings) };
}
