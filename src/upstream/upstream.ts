import type { Checked } from '../core/checker.js';
import { DchkdError } from '../core/errors.js';
import { parentOf, type Name } from '../core/names/name.js';
import { REASONS } from '../core/reasons.js';
import { availabilityOf, fromText, settle, type Status } from '../core/status/status.js';
import { cannotTell, type Taken, type Untaken } from '../core/verdict.js';
import type { Details } from '../protocol/dchk/render.js';

/** A registry that can be asked: names in, verdicts out. `UpstreamQueue` stands in front of every kind. */
export interface Upstream {
  readonly namesPerCheck: number;
  /** Whether a check may have the names of only one zone. */
  readonly isByZone?: boolean;
  /** How many checks it can take at once just now. */
  readonly width: number;
  /** Its open connections. */
  readonly sessions: number;
  /** Why it cannot be asked, if that is known without asking. */
  readonly obstacle?: string;
  /** Why its last try to connect has failed, if it has. A check may still try again. */
  readonly problem?: string;
  /** A verdict for each name, in order. It rejects with an `UpstreamError`, and gives up when `signal` fires. */
  check(
    names: readonly Name[],
    signal: AbortSignal,
    omitsFees: boolean,
    isFresh: boolean,
  ): Promise<Checked<Details>[]>;
  /** Only for a kind that cannot tell a free name from a zone that it lacks: whether it has had a record of that zone. */
  hasShown?(zone: string): boolean;
  /** Runs at the start and on each reload. It connects ahead of the first check, and never rejects. */
  open?(): Promise<void>;
  close(): Promise<void>;
}

export const ERROR_KINDS = ['connection', 'login', 'timeout', 'limit', 'command', 'reply'] as const;

export interface Failure {
  kind: (typeof ERROR_KINDS)[number];
  /** One of the zones, or their mix, may be the cause, so each is worth a try on its own. */
  mayBeOneZone?: boolean;
  /** One of the names may be the cause, so each half is worth a try. */
  mayBeOneName?: boolean;
  /** The question for their fees may be the cause, so the check is worth a try without it. */
  mayBeFees?: boolean;
  /** The check was not carried out, and another connection may take it. */
  mayRepeat?: boolean;
  /** For how long the registry wants to be left alone. */
  pauseMs?: number;
}

/** Its message goes to clients and logs, so it quotes nothing that the registry has sent. */
export class UpstreamError extends DchkdError {
  constructor(
    message: string,
    readonly failure: Failure,
  ) {
    super(message);
  }
}

export function failedUpstream(problem: string): Untaken {
  return cannotTell('upstream-failed', `${REASONS.unknown['upstream-failed']}: ${problem}`);
}

/** What registries say of a name that nobody has, and that nobody can get. */
export const HELD_BACK =
  /r[eé]serv|block|forbid|restrict|prohibit|interdit|gesperrt|not available for|cannot be delegated|not open|not registrable|alloc\S* token/i;

/** A registry's words in lower case, less the name that they may repeat: `blockchain.example` is not blocked. */
export function withoutName(text: string, { ascii, unicode = ascii }: Name): string {
  return text.toLowerCase().replaceAll(ascii, 'name').replaceAll(unicode, 'name');
}

export function takenAs({ ascii, unicode }: Name, stated: readonly Status[] | 'reserved'): Taken {
  const statuses = settle(stated === 'reserved' ? fromText(stated) : stated, false);
  return { availability: availabilityOf(statuses), ascii, unicode, zone: parentOf(ascii) || ascii, statuses };
}
