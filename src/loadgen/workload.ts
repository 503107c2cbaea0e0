import { REASONS } from '../core/reasons.js';
import { spell, type NamePool } from './names.js';

/** Why a name got no verdict, by the server's code. */
export const CAUSES = {
  ...REASONS.invalid,
  ...REASONS.unknown,
  unconfirmed: `${REASONS.unknown.unconfirmed}; --confirm asks it, and spends its quota`,
  'too-large': 'the reply does not fit 1500 octets; ask for fewer names in each request',
  denied: 'this address may not ask',
};

export type Cause = keyof typeof CAUSES;

/** What a reply held, counted in names. `wrong` is a verdict other than the expected one. */
export class Results {
  registered = 0;
  available = 0;
  wrong = 0;
  /** Names that got an error, a refusal or a size error in place of a verdict. */
  error = 0;
  /** Those names, by their cause. */
  readonly causes: Partial<Record<Cause, number>> = {};
  /** The first few. */
  readonly wrongAnswers: string[] = [];

  noteError(code: string | undefined): void {
    const cause = code !== undefined && Object.hasOwn(CAUSES, code) ? (code as Cause) : 'failed';
    this.error++;
    this.causes[cause] = (this.causes[cause] ?? 0) + 1;
  }

  noteWrong(pool: NamePool, name: number, answer: string): void {
    if (this.wrong++ < 5)
      this.wrongAnswers.push(`${spell(pool, name)} is ${name < 0 ? 'free' : 'taken'}, and got ${answer}`);
  }
}

/** Ids are 0 to IDS - 1, which leaves out the one that RFC 4993 reserves. */
export const IDS = 0xffff;
export const NO_ID = -1;

/** A protocol's side of a load test. It works inside the port's memory. */
export interface Workload {
  readonly namesPerPacket: number;
  /** Writes a new request with this id, and returns where it ends. */
  write(id: number, at: number): number;
  /** How long a request may become with white space at its end, or ALONE. By default, no longer than it is. */
  roomFor?(length: number): number;
  /** Takes in a reply, and returns its id; NO_ID if the protocol has none. */
  open(start: number, end: number): number;
  /** Whether the opened reply could be the right one for this request. Needed only without ids. */
  fits?(id: number): boolean;
  /** Counts the opened reply as the one to this request. */
  judge(id: number, results: Results): void;
}
