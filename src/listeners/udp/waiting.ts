import type { Wait } from '../../core/checker.js';
import { LIMITS } from '../../core/limits.js';

/** What a request counts for, beside its payload. */
const REQUEST_OCTETS = 1024;

/**
 * Bounds the UDP requests that wait for upstreams. Such a request no longer counts against its thread's limit, so a
 * slow upstream fills only its own share. A request counts once for each upstream that still owes it an answer.
 */
export class WaitingRequests {
  private readonly byUpstream = new Map<object, number>();
  private octets = 0;

  /** Runs one request, and calls `onWait` when it first has to wait. */
  async run<T>(payloadOctets: number, onWait: () => void, work: (wait: Wait) => Promise<T>): Promise<T> {
    const octets = REQUEST_OCTETS + payloadOctets;
    /** How many answers each upstream owes it. */
    const owed = new Map<object, number>();
    let hasWaited = false;
    const owe = (upstream: object, change: number): void => {
      const before = owed.get(upstream) ?? 0;
      addTo(owed, upstream, change);
      if (before === 0 || !owed.has(upstream)) addTo(this.byUpstream, upstream, change * octets);
    };
    const wait: Wait = (upstream, ask) => {
      const used = this.byUpstream.get(upstream) ?? 0;
      if (!owed.has(upstream) && used + octets > LIMITS.waitingOctetsPerUpstream) return undefined;
      if (!hasWaited && this.octets + octets > LIMITS.waitingOctets) return undefined;
      const said = ask();
      if (!(said instanceof Promise)) return said;
      if (!hasWaited) {
        hasWaited = true;
        this.octets += octets;
        onWait();
      }
      owe(upstream, 1);
      return said.finally(() => owe(upstream, -1));
    };
    try {
      return await work(wait);
    } finally {
      if (hasWaited) this.octets -= octets;
    }
  }
}

function addTo(sums: Map<object, number>, key: object, change: number): void {
  const sum = (sums.get(key) ?? 0) + change;
  if (sum > 0) sums.set(key, sum);
  else sums.delete(key);
}
