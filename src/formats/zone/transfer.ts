// RFC 5936 2.2: a transfer ends with its SOA again. dig and kdig print what they got until it broke, and then try again.

import { quote } from '../../core/text.js';
import type { FileContext } from '../record.js';
import type { ResourceRecord } from './records.js';

const START = /^; <<>> DiG .*\b[ai]xfr\b|^;; [AI]XFR for /i;
const TROUBLE =
  /^; Transfer failed|^;; (communications error|connection timed out|no servers could|Connection to .* failed|Got bad packet|Couldn't verify|ERROR|WARNING: (can't|failed|connection|response timeout|malformed))/i;
const TOTALS = /^;; (XFR size:|Received \d+ B)/;

interface Attempt {
  zone: string;
  serial: string;
  /** The owner and type of the first record after the SOA. */
  first?: string;
  closed: boolean;
}

/** Watches the dump of a zone transfer for signs that it is not whole. A plain zone file shows none. */
export class TransferWatch {
  private attempt: Attempt | undefined;
  /** Whether a transfer has begun, or has failed, and none has been completed since. */
  private pending = false;
  private trouble: string | undefined;
  /** dig's +onesoa hides the closing SOA, which leaves only its totals to go by. */
  private oneSoa = false;
  private showsTotals = true;

  constructor(private readonly context: FileContext) {}

  /** Whether only SOA records still matter to it. */
  get isIdle(): boolean {
    return !this.attempt || (this.attempt.first !== undefined && !this.attempt.closed);
  }

  comment(text: string, line: number): void {
    if (START.test(text)) {
      // A second try at the same zone may follow, but not a transfer of another.
      if (this.attempt?.closed) this.attempt = undefined;
      else if (this.attempt) this.trouble ??= 'its closing SOA is missing';
      this.oneSoa = /\+onesoa/.test(text);
      this.showsTotals = !/\+no(all|stat)/.test(text) || /\+stat/.test(text);
      this.pending = !this.oneSoa || this.showsTotals;
    } else if (TROUBLE.test(text)) {
      this.trouble = `line ${line} says ${quote(text)}`;
      this.pending = true;
    } else if (TOTALS.test(text) && this.attempt && !this.trouble) {
      // With +nocmd nothing shows +onesoa, but dig prints its totals only at the end.
      if (this.attempt.closed || this.oneSoa || (!this.pending && text.includes('XFR'))) this.finish();
      else this.pending = true;
    }
  }

  soa(zone: string, serial: string, line: number): void {
    const { attempt } = this;
    if (attempt && attempt.zone !== zone && (!attempt.closed || this.trouble)) this.end(line);
    if (attempt?.zone === zone && !attempt.closed && !this.trouble) {
      if (serial !== attempt.serial && attempt.first === undefined)
        throw this.context.fatal(
          line,
          'this is an incremental transfer, which holds only changes: ask for AXFR',
        );
      if (serial === attempt.serial) {
        // Two in a row are a sorted dump, or a try that brought nothing else.
        if (attempt.first === undefined) return;
        attempt.closed = true;
        this.pending = false;
        return;
      }
    }
    // A second start for one zone is a second try, and that has to be completed.
    if (attempt?.zone === zone && !attempt.closed) this.pending = !this.oneSoa || this.showsTotals;
    this.attempt = { zone, serial, closed: false };
    this.trouble = undefined;
  }

  record({ owner, type }: ResourceRecord): void {
    const { attempt } = this;
    if (!attempt || type === 'TSIG' || this.isIdle) return;
    if (attempt.first === undefined) attempt.first = `${owner} ${type}`;
    else if (attempt.first === `${owner} ${type}`) {
      // What looked like the closing SOA began another try.
      attempt.closed = false;
      this.pending = true;
    }
  }

  end(line: number): void {
    if (this.pending)
      throw this.context.fatal(
        line,
        `the transfer is cut off: ${this.trouble ?? 'its closing SOA is missing'}`,
      );
  }

  private finish(): void {
    this.attempt = undefined;
    this.pending = false;
  }
}
