import { fromText, settle, type Status, type StatusText } from './status.js';

/** What is known of a name's state, before defaults. */
export interface Standing {
  stated: StatusText;
  undelegated: boolean;
}

export const RESERVED_CODE = 1;

/** Gives each distinct standing the small number that the index stores. A registry has a few hundred at most. */
export class StatusCodes {
  /** By code. Code 0 is the index's mark for an absent name. */
  readonly standings: Standing[] = [{ stated: '', undelegated: false }];
  private readonly settled: Status[][] = [[]];
  private readonly codes = [new Map<StatusText, number>(), new Map<StatusText, number>()];

  constructor(standings: readonly Standing[] = []) {
    this.codeOf('reserved', false);
    this.extend(standings);
  }

  /** Catches up with the `standings` of the writer's table. */
  extend(standings: readonly Standing[]): void {
    for (const { stated, undelegated } of standings.slice(this.standings.length))
      this.codeOf(stated, undelegated);
  }

  codeOf(stated: StatusText, undelegated: boolean): number {
    const codes = this.codes[Number(undelegated)];
    let code = codes.get(stated);
    if (code === undefined) {
      code = this.standings.push({ stated, undelegated }) - 1;
      this.settled.push(settle(fromText(stated), undelegated));
      codes.set(stated, code);
    }
    return code;
  }

  /** Undefined for a code that the writer has made but this thread has not heard of yet. */
  statusesOf(code: number): Status[] | undefined {
    return this.settled[code];
  }
}
