import { ResolutionError } from '../core/errors.js';
import type { Endpoint } from './resolver.js';

/** Node does not tell us the records' lifetimes, so the DNS is asked again after this. */
const LIFETIME_MS = 300_000;
const RETRY_MS = 2000;

/** The servers to try, found as far as they are needed, with the last one that answered first. */
export class Candidates {
  private found: Promise<Endpoint | undefined>[] = [];
  private source: AsyncGenerator<Endpoint> | undefined;
  private preferred: Endpoint | undefined;
  private expires = 0;

  /** Why the DNS gave no answer, if that was its own fault. */
  private trouble: string | undefined;

  constructor(private readonly find: (onTrouble: (trouble: string) => void) => AsyncGenerator<Endpoint>) {}

  async *[Symbol.asyncIterator](): AsyncGenerator<Endpoint> {
    if (!this.source || performance.now() > this.expires) {
      this.found = [];
      this.trouble = undefined;
      this.source = this.find((trouble) => {
        this.trouble = trouble;
        // What is found without the records that failed must not last.
        this.forget();
      });
      this.preferred = undefined;
      this.expires = performance.now() + LIFETIME_MS;
    }
    const { found, source, preferred } = this;
    if (preferred) yield preferred;
    for (let position = 0; ; position++) {
      found[position] ??= source.next().then((next) => (next.done ? undefined : next.value));
      const endpoint = await found[position];
      if (!endpoint) return;
      if (endpoint !== preferred) yield endpoint;
    }
  }

  noServer(transport: string): ResolutionError {
    return new ResolutionError(this.trouble ?? `the DNS names no ${transport} server`);
  }

  prefer(endpoint: Endpoint): void {
    this.preferred = endpoint;
  }

  /** All have failed, so what the DNS said may be out of date. */
  forget(): void {
    this.expires = Math.min(this.expires, performance.now() + RETRY_MS);
  }
}
